"""The syntax of every attribute and collection member that Platen reads or writes.

Each entry is a syntax, a colon, and the names that have it. `*` is 1setOf, and a number in
parentheses is the most octets. `parent/member` is a member whose name alone means something else.
"""

SYNTAXES = """
boolean:
  color-supported ipp-attribute-fidelity job-account-id-supported
  job-accounting-user-id-supported job-hold-until-time-supported job-ids-supported
  job-mandatory-attributes-supported last-document multiple-document-jobs-supported my-jobs
  my-subscriptions
  notify-wait page-ranges-supported platen-digest-enabled platen-sign-in-required
  platen-hub-only
  preferred-attributes-supported printer-is-accepting-jobs requesting-user-uri-supported

charset:
  attributes-charset charset-configured document-charset notify-charset
*charset:
  charset-supported

collection:
  job-storage media-col media-col-default media-size proof-print
  media-source-properties printer-contact-col printer-service-contact-col
*collection:
  client-info finishings-col finishings-col-database finishings-col-ready job-presets-supported
  media-col-actual media-col-database media-col-ready media-size-supported overrides
  finishings-col-default overrides-actual printer-xri-supported

dateTime:
  date-time-at-completed date-time-at-creation date-time-at-processing job-hold-until-time
  job-retain-until-time printer-config-change-date-time printer-current-time
  printer-message-date-time printer-state-change-date-time

enum:
  client-type document-state job-state landscape-orientation-requested-preferred
  media-source-feed-orientation notify-status-code orientation-requested
  orientation-requested-default print-quality print-quality-default printer-state
*enum:
  finishings finishings-actual finishings-default finishings-ready finishings-supported
  operations-supported orientation-requested-actual orientation-requested-supported
  print-quality-actual print-quality-supported

integer:
  copies copies-default document-job-id document-number document-password-supported first-index
  impressions-completed ippget-event-life job-cancel-after job-cancel-after-default job-id
  job-impressions job-impressions-completed job-k-octets job-media-sheets
  job-media-sheets-completed job-pages job-pages-completed job-password-supported
  job-printer-up-time job-priority job-priority-default job-priority-supported
  job-processing-time job-retain-until-interval k-octets limit max-page-ranges-supported
  media-bottom-margin media-left-margin media-right-margin media-sheets-completed
  media-top-margin multiple-operation-time-out notify-get-interval notify-job-id
  notify-lease-duration notify-lease-duration-default notify-lease-expiration-time
  notify-max-events-supported notify-printer-up-time notify-sequence-number
  notify-subscription-id notify-time-interval number-of-documents number-of-intervening-jobs
  number-up number-up-default pages pages-completed pages-per-minute pages-per-minute-color
  parent-job-id pclm-strip-height-supported predecessor-job-id printer-config-change-time
  printer-impressions-completed printer-media-sheets-completed printer-message-time
  printer-pages-completed printer-state-change-time printer-up-time proof-copies
  job-history-interval-configured job-retain-until-interval-default max-client-info-supported
  proof-print-copies queued-job-count time-at-completed time-at-creation time-at-processing
*integer:
  copies-actual job-ids job-priority-actual marker-high-levels marker-levels marker-low-levels
  media-bottom-margin-supported media-left-margin-supported media-right-margin-supported
  media-top-margin-supported notify-sequence-numbers notify-subscription-ids number-up-actual
  pclm-strip-height-preferred
integer|range:
  x-dimension y-dimension
*integer|range:
  notify-lease-duration-supported number-up-supported

keyword:
  compression compression-supplied job-password-encryption job-privacy-scope job-release-action
  job-release-action-default job-spooling-supported job-storage-access job-storage-disposition
  multiple-document-handling multiple-document-handling-default
  media-source-feed-direction multiple-operation-time-out-action notify-pull-method
  notify-subscribed-event
  page-delivery page-delivery-default
  pclm-raster-back-side pdl-override-supported print-color-mode print-color-mode-default
  print-content-optimize print-content-optimize-default print-rendering-intent
  print-rendering-intent-default print-scaling print-scaling-default
  pwg-raster-document-sheet-back sheet-collate sheet-collate-default sides sides-default
  which-jobs xri-authentication xri-security
*keyword:
  client-info-supported job-history-attributes-configured job-history-attributes-supported
  print-processing-attributes-supported
  compression-supported document-creation-attributes-supported document-state-reasons
  finishings-col-supported identify-actions identify-actions-default identify-actions-supported
  ipp-features-supported ipp-versions-supported job-creation-attributes-supported
  job-mandatory-attributes job-password-encryption-supported job-privacy-attributes
  job-release-action-supported job-settable-attributes-supported job-state-reasons
  job-storage-access-supported job-storage-disposition-supported job-storage-supported
  jpeg-features-supported media-col-supported multiple-document-handling-actual
  multiple-document-handling-supported notify-events notify-events-default
  notify-events-supported notify-pull-method-supported overrides-supported
  page-delivery-actual page-delivery-supported
  pclm-compression-method-preferred pdf-versions-supported print-color-mode-actual
  print-color-mode-supported print-content-optimize-actual print-content-optimize-supported
  print-rendering-intent-supported print-scaling-supported printer-get-attributes-supported
  printer-settable-attributes-supported printer-state-reasons proof-print-supported
  pwg-raster-document-type-supported requested-attributes sheet-collate-actual
  sheet-collate-supported sides-actual sides-supported marker-types urf-supported
  uri-authentication-supported uri-security-supported which-jobs-supported
keyword|name:
  imposition-template imposition-template-default
  finishing-template job-hold-until job-hold-until-default job-password-repertoire-configured
  job-retain-until job-retain-until-default job-sheets job-sheets-default media media-color
  media-default media-key media-size-name media-source media-type output-bin output-bin-default
*keyword|name:
  imposition-template-actual imposition-template-supported
  finishing-template-supported job-hold-until-actual job-hold-until-supported
  job-password-repertoire-supported job-retain-until-supported job-sheets-actual
  job-sheets-supported media-actual media-color-supported media-key-supported media-ready
  media-source-supported media-supported media-type-supported output-bin-actual
  output-bin-supported printer-kind

language:
  attributes-natural-language document-natural-language natural-language-configured
  document-natural-language-default notify-natural-language
*language:
  document-natural-language-supported generated-natural-language-supported
  printer-strings-languages-supported

mimeType:
  document-format document-format-default document-format-detected document-format-preferred
  document-format-supplied
*mimeType:
  document-format-supported

name:
  contact-name document-name document-name-supplied job-account-id job-account-id-default
  job-accounting-user-id job-accounting-user-id-default job-name job-originating-user-name
  job-storage-group notify-subscriber-user-name preset-name requesting-user-name
name(127):
  client-name output-device-assigned printer-name
name(63):
  printer-dns-sd-name
*name:
  job-storage-group-supported marker-colors marker-names platen-host-names printer-firmware-name

octetString:
  document-password printer-asset-tag
octetString(255):
  job-password platen-job-password
octetString(64):
  client-version
octetString(63):
  notify-user-data
*octetString:
  printer-alert printer-firmware-version printer-input-tray printer-output-tray printer-storage
  printer-supply document-metadata

range:
  copies-supported job-cancel-after-supported job-k-octets-supported
  job-history-interval-supported job-password-length-supported
  job-retain-until-interval-supported
  job-retain-until-time-supported jpeg-k-octets-supported jpeg-x-dimension-supported
  jpeg-y-dimension-supported pdf-k-octets-supported proof-copies-supported
  proof-print-copies-supported
*range:
  document-copies document-numbers overrides/pages page-ranges page-ranges-actual
  overrides-actual/pages

resolution:
  pclm-source-resolution pclm-source-resolution-default printer-resolution
  printer-resolution-default
*resolution:
  pclm-source-resolution-supported printer-resolution-actual printer-resolution-supported
  pwg-raster-document-resolution-supported

text:
  detailed-status-message document-message document-message-supplied job-state-message
  notify-text printer-device-id printer-state-message
text(127):
  document-format-version document-format-version-supplied job-message-from-operator message
  mopria-certified printer-info printer-location printer-make-and-model
  printer-message-from-operator client-string-version
text(255):
  client-patches printer-serial-number status-message
*text:
  contact-vcard printer-alert-description printer-firmware-patches
  printer-firmware-string-version printer-organization printer-organizational-unit
  printer-storage-description printer-supply-description requesting-user-vcard

uri:
  contact-uri document-job-uri document-printer-uri document-uuid job-printer-uri job-uri
  job-uuid notify-printer-uri notify-recipient-uri notify-subscription-uuid parent-job-uuid
  printer-geo-location printer-more-info printer-strings-uri printer-supply-info-uri printer-uri
  printer-uuid requesting-user-uri xri-uri job-originating-user-uri device-uuid
*uri:
  printer-icons printer-uri-supported
"""

# CUPS's extensions, which only the CUPS queue uses.
CUPS_SYNTAXES = """
boolean: printer-is-shared purge-job purge-jobs
enum: printer-type printer-type-mask
integer: first-job-id
name: first-printer-name
text: job-printer-state-message
uri: device-uri
"""
