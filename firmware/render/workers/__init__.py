"""The sandboxed processes that parse and draw documents, and the fork server that starts them.

Public: `fork_client.ForkClient` and `fork_server.main`, to start the fork server; and
`worker_client.Worker` and `worker_client.in_thread`, for the renderer.
"""
