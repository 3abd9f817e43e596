apiVersion: floe/v1
kind: EnvironmentProfile
metadata:
  name: dev
variables:
  OUT: out
