"""The cloud proxy (PWG 5100.18): the printer fetches jobs from cloud services and hubs.

Public: `services.Cloud` (for a running printer), `services.Services` (for a stopped one), and the
values in `service`.
"""
