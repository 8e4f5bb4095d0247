"""The output that draws each side of a job, and sends it to a driverless printer over IPP.

Public: `output.IppOutput`.
"""
