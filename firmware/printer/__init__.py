"""The model of a printer, behind IPP, the panel, the web page and the cloud proxy.

It checks rights and policy, and takes each job from admission through the queue to an output. It
does no I/O of its own: storage, document inspection and the output are given to it.

Public: `printer.Printer`, whose attributes are its parts, and what each subpackage lists: `base`,
`documents`, `tickets`, `jobs`, `administration`, `state`, `processing`, `requests` and
`attributes`.
"""
