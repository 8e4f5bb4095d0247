"""The IPP parser and encoder, in C.

Public: nothing. Only firmware.ipp.codec imports the compiled module; use that instead.
"""
