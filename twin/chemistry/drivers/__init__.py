"""How a stage's fouling depends on concentration at its wall, flux and temperature.

`stretches` measures growth over short stretches of steady running, `regression` fits the law of
`law` to them, and `effects` says what the record can and cannot tell.
"""
