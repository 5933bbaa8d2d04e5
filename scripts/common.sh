# Sourced by the other scripts: moves to the project's root and defines their helpers.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Test tools live outside the checkout, so that a fresh clone does not build them again.
export STORVAL_TOOLS="${STORVAL_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/storval/tools}"
export PATH="$STORVAL_TOOLS/bin:$STORVAL_TOOLS/python/bin:$PATH"

# Installs those of the named Debian packages that are missing.
install_packages() {
  local missing=() as_root=() package
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

install_build_packages() {
  local packages
  mapfile -t packages <scripts/build-packages.txt
  install_packages "${packages[@]}"
}
