"""Describes a Printer, its jobs and its documents as IPP attributes.

Public: `description` and `subunits` for the Printer, `job_attributes` and `actuals` for jobs and
documents, and `listing`.
"""
