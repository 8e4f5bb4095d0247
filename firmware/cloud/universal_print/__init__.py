"""Microsoft Universal Print: its enrolment, and where it departs from PWG 5100.18.

Public: `registration.UniversalPrintRegistration` and `registration.check_sign_in`.
"""
