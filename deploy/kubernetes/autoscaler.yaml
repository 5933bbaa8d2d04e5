# Training fills the CPUs, and a new replica takes from the shared queue at once.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: storval
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: storval}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600
