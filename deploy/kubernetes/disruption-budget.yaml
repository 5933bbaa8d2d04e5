apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: storval
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: storval
