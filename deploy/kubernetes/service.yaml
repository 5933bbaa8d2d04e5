apiVersion: v1
kind: Service
metadata:
  name: storval
  labels:
    app.kubernetes.io/name: storval
spec:
  selector:
    app.kubernetes.io/name: storval
  ports:
    - {name: grpc-tls, port: 50051, targetPort: grpc}
