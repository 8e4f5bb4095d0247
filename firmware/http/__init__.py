"""An HTTP/1.1 server and client with TLS, over trio. It knows nothing of printing.

Public:
- Serving: `server.serve`, `listeners`, `messages`, `pieces`, `limits.ServerLimits` and
  `tls.ServerTls`.
- Requesting: `client`, `credentials` and `link.split_url`.
- Both: `certificate`, `identity`, `schemes` and `inflate`.
"""
