# A Ray cluster on a lab's own machines, over SSH. docs/how-to/cluster.md explains it.
# Fill in the addresses and the login, then from this folder:  ray up cluster.yaml
cluster_name: tuner

provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [WORKER_ADDRESS_1, WORKER_ADDRESS_2]

auth:
  ssh_user: YOUR_LOGIN
  ssh_private_key: YOUR_KEY_FILE  # copied to the head, which logs in to the workers: make one for this

# Every node gets the token in your ~/.ray/auth_token, and refuses whoever lacks it.
auth_mode: token

file_mounts:
  ~/heuristic-tuner: .
rsync_exclude: [.git, .venv, tuner-results, __pycache__, .*_cache]
rsync_filter: []

setup_commands:
  - python3 ~/heuristic-tuner/bootstrap.py tuner --version

# With --autoscaling-config the head has ~/ray_bootstrap_config.yaml, and so does not ask the
# cloud metadata addresses what it runs on. Ray's second autoscaler counts a lab's head as one of
# the workers, and leaves a machine unused, so we ask for the first. The other two settings keep
# solvers at your own priority, and leave a shortage of memory to the study, which backs off.
head_start_ray_commands:
  - python3 ~/heuristic-tuner/bootstrap.py ray stop
  - >-
    RAY_worker_niceness=0 RAY_memory_monitor_refresh_ms=0
    RAY_enable_autoscaler_v2=0 python3 ~/heuristic-tuner/bootstrap.py ray start --head --port=6379
    --disable-usage-stats --include-dashboard=false --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - python3 ~/heuristic-tuner/bootstrap.py ray stop
  - >-
    RAY_worker_niceness=0 RAY_memory_monitor_refresh_ms=0
    python3 ~/heuristic-tuner/bootstrap.py ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
