# A base to overlay with your image and namespace. It expects three secrets, which
# docs/operations.md makes: storval-store, storval-tokens and storval-tls.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
  - autoscaler.yaml
images:
  - name: storval
    newTag: 1.0.0
