# One study on an autoscaling cluster. Needs KubeRay 1.6 or later, and the Dockerfile's image where
# your nodes can pull it. To resume, delete the RayJob (not the claim) and apply this again.
#
#   kubectl create configmap shoplab-study --from-file examples/python
#   kubectl apply -f deploy/rayjob.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: shoplab-store
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: shoplab
spec:
  # Failed runs are in the store and the report. A new cluster would not redo them.
  entrypoint: shoplab run /study/study.yaml --store /store --address auto --workers 64 --allow-failures
  backoffLimit: 2 # after a lost head, a new cluster resumes from the store
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token}
    enableInTreeAutoscaling: true
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          restartPolicy: Never # Ray's autoscaler takes a pod for one node, so KubeRay must replace it
          securityContext: {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
          containers:
            - name: head
              image: shoplab:0.2.0
              resources:
                requests: {cpu: "2", memory: 6Gi}
                limits: {memory: 6Gi}
              volumeMounts:
                - {name: store, mountPath: /store}
                - {name: study, mountPath: /study, readOnly: true}
          volumes:
            - name: store
              persistentVolumeClaim: {claimName: shoplab-store}
            - name: study
              configMap: {name: shoplab-study, defaultMode: 365} # 0555, so that programs can run
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            restartPolicy: Never
            securityContext: {runAsNonRoot: true, runAsUser: 1000}
            containers:
              - name: worker
                image: shoplab:0.2.0
                resources:
                  requests: {cpu: "4", memory: 10Gi}
                  limits: {cpu: "4", memory: 10Gi}
