# Sourced by the other scripts: enters the checkout and its virtual environment, .venv.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

python=${PYTHON:-python3}
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "pointproc needs Python 3.11 or later: set PYTHON to one" >&2
    exit 1
fi
if ! command -v cargo > /dev/null; then
    echo "pointproc needs Rust to build its engine: see https://rustup.rs" >&2
    exit 1
fi
[ -x .venv/bin/python ] || "$python" -m venv .venv
export VIRTUAL_ENV=$PWD/.venv PATH=$PWD/.venv/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1

# Installs the checkout in place, with every extra and the given dependency groups.
install_for_development() {
    python -m pip install --quiet 'pip>=25.1'
    python -m pip install --quiet --editable '.[all]' "${@/#/--group=}"
}
