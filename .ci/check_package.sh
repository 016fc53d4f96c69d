#!/usr/bin/env bash
# Install into clean environments, and work from an unrelated folder whose path has a space.
set -euo pipefail

checkout=$PWD
uv=$checkout/.tools/bin/uv
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$uv" build --quiet --out-dir "$scratch/dist"
"$uv" export --quiet --locked --no-dev --no-emit-project --no-hashes >"$scratch/locked.txt"

mapfile -t packaged < <(git -C src/pwmf ls-files; git ls-files Snakefile config.yaml workflow | sed 's#^#pipeline/#')

# Other versions of Python are tried where the machine has them.
python_for() {
    local found
    found=$(compgen -G "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1.*/bin/python" | tail -1) || true
    echo "${found:-$("$uv" python find --no-python-downloads --system "$1" 2>/dev/null || command -v python3)}"
}

check() { # NAME PYTHON REQUIREMENT OPTION_OF_DENOISE...
    local environment="$scratch/$1 environment" folder="$scratch/$1 work"
    "$uv" venv --quiet --python "$2" "$environment"
    "$uv" pip install --quiet --python "$environment/bin/python" \
        --constraints "$scratch/locked.txt" "$3"
    mkdir "$folder"
    (
        cd "$folder"
        export PATH=/usr/bin:/bin PWMF_CACHE=$folder
        pwmf=$environment/bin/pwmf python=$environment/bin/python
        "$python" --version
        "$python" -c "
import sys
from importlib.resources import files
import imageio.v3, skimage.data
from pwmf.study.spec.versions import PARTS, version_of
assert all(version_of(part).isdecimal() for part in PARTS), 'hashes depend on the version of Python'
assert 'site-packages' in str(files('pwmf'))
assert [name for name in sys.argv[1:] if not (files('pwmf') / name).is_file()] == []
imageio.v3.imwrite('clean.png', skimage.data.camera())" "${packaged[@]}"
        printf 'images: clean.png\np: 0.2\n' >sweep.yaml
        "$pwmf" run sweep.yaml
        [[ -s results/sweep/report.html ]]
        "$pwmf" run demo --dry-run --quiet all
        "$pwmf" noise clean.png noisy.png --sigma 10 --p 0.2 --seed 0
        "$pwmf" denoise noisy.png "restored image.png" "${@:4}"
        "$python" -c "
import imageio.v3, pwmf
assert pwmf.psnr(*map(imageio.v3.imread, ['clean.png', 'restored image.png'])) > 28"
    )
}

check wheel "$(python_for 3.13)" "$(echo "$scratch"/dist/*.whl)"
check git "$(python_for 3.12)" "pwmf @ git+file://${checkout// /%20}" --sigma 10 --p 0.2
