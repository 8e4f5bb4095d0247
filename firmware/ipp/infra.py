"""The attributes and keywords of PWG 5100.18 (IPP INFRA), which the proxy and the hub share.

Importing this module registers the attributes' syntaxes.
"""

from firmware.ipp import registry

registry.register("""
boolean:
  document-preprocessed job-pages-per-set-supported platen-job-released
collection:
  job-impressions-completed-col
*collection:
  job-constraints-supported job-resolvers-supported printer-icc-profiles system-xri-supported
enum:
  fetch-status-code output-device-document-state output-device-job-state system-state
*enum:
  output-device-job-states
integer:
  full-color impressions job-pages-per-set monochrome printer-id
  printer-static-resource-k-octets-free printer-static-resource-k-octets-supported
keyword:
  feed-orientation feed-orientation-default platen-job-password-encryption
  platen-job-release-action platen-release-as printer-mode-configured
*keyword:
  compression-accepted feed-orientation-supported fetch-document-attributes-supported
  notify-attributes-supported output-device-document-state-reasons output-device-job-state-reasons
  printer-mode-supported printer-service-type system-mandatory-registration-attributes
*mimeType:
  document-format-accepted document-format-ready
name(127):
  system-name
*name:
  oauth-authorization-scope
*name(127):
  output-device-supported
text:
  document-state-message fetch-status-message output-device-document-state-message
  output-device-job-state-message platen-offer
uri:
  oauth-authorization-server-uri output-device-uuid output-device-uuid-assigned
  platen-badge-enrolment-uri platen-badge-lookup-uri platen-sign-in-uri
  printer-static-resource-directory-uri system-uri system-uuid
*uri:
  output-device-uuid-supported
""")

FETCHABLE = "job-fetchable"
RESUMING = "job-resuming"
STOP_POINT = "processing-to-stop-point"
UNSUPPORTED_TICKET = "unsupported-attributes-or-values"
IDENTIFY = "identify-printer-requested"
FEED = "short-edge-first"  # the pipeline draws every side upright
RASTER = "image/pwg-raster"
ANY_FORMAT = "application/octet-stream"

# These describe the Infrastructure Printer itself, so a Proxy does not send them. Most are in
# Tables 7 and 8. By `device-uuid`, two services could tell that they serve one printer.
_OF_THE_SERVICE = frozenset(
    {
        "device-uuid",
        "ippget-event-life",
        "job-ids-supported",
        "multiple-document-jobs-supported",
        "multiple-operation-time-out",
        "multiple-operation-time-out-action",
        "operations-supported",
        "output-device-uuid-supported",
        "printer-get-attributes-supported",
        "printer-mode-configured",
        "printer-mode-supported",
        "printer-more-info",
        "printer-supply-info-uri",
        "printer-uri-supported",
        "printer-uuid",
        "printer-xri-supported",
        "requesting-user-uri-supported",
        "uri-authentication-supported",
        "uri-security-supported",
        "which-jobs-supported",
    }
)


def is_of_the_service(name: str) -> bool:
    """Whether an attribute describes the Infrastructure Printer itself, and not a device."""
    return name in _OF_THE_SERVICE or name.startswith(("job-history-", "notify-", "oauth-"))
