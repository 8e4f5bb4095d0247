"""The panel's screens. Each turns the model into a View, and a key into an action.

Public: for the navigator and the screenless panel, `base.Screen`, `base.perform`,
`information.problem`, and the screens that they open or look for, in `cloud`, `entry`, `held`,
`home`, `jobs`, `menu` and `sign_in`.
"""
