# A Ray cluster on your own machines. Fill in the addresses and the user, and from this folder run:
#   ray up cluster.yaml --disable-usage-stats
# Each machine needs SSH, rsync, and the same minor version of Python (3.11 or later) with venv.
# See docs/campaigns.md.
cluster_name: metaseq

provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [FIRST_WORKER_ADDRESS, SECOND_WORKER_ADDRESS]

auth:
  ssh_user: YOUR_USER

# Both must be the number of workers above.
min_workers: 2
max_workers: 2

# This very checkout is what gets installed.
file_mounts:
  ~/metaseq-source/metaseq: ./metaseq
  ~/metaseq-source/pyproject.toml: ./pyproject.toml
  ~/metaseq-source/README.md: ./README.md
  ~/metaseq-source/LICENSE: ./LICENSE
rsync_exclude: ["**/__pycache__"]

setup_commands:
  - python3 -m venv ~/metaseq-venv
  - ~/metaseq-venv/bin/pip install ~/metaseq-source "ray[default]"
  # The launcher calls `ray` by name, and so does `ray exec` with `metaseq`.
  - grep -q metaseq-venv ~/.bashrc || echo 'export PATH="$HOME/metaseq-venv/bin:$PATH"' >> ~/.bashrc

# `ray up` sends your token to every machine. `ray stop` ends all of this user's Ray processes there.
head_start_ray_commands:
  - ~/metaseq-venv/bin/ray stop
  - >-
    RAY_AUTH_MODE=token ~/metaseq-venv/bin/ray start --head --port=6379 --include-dashboard=false
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/metaseq-venv/bin/ray stop
  - RAY_AUTH_MODE=token ~/metaseq-venv/bin/ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
