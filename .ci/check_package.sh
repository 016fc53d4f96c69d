#!/usr/bin/env bash
# Install into clean environments, and work from an unrelated folder whose path has a space.
set -euo pipefail

checkout=$PWD
uv=$checkout/.tools/bin/uv
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$uv" build --quiet --out-dir "$scratch/dist"
"$uv" export --quiet --locked --no-dev --no-emit-project --no-hashes >"$scratch/locked.txt"

# Other versions of Python are tried where the machine has them.
python_for() {
    local found
    found=$(compgen -G "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1.*/bin/python" | tail -1) || true
    echo "${found:-$("$uv" python find --no-python-downloads --system "$1" 2>/dev/null || command -v python3)}"
}

check() { # NAME PYTHON REQUIREMENT OUTPUT ARGUMENT_OF_RUN...
    local environment="$scratch/$1 environment" folder="$scratch/$1 work"
    "$uv" venv --quiet --python "$2" "$environment"
    "$uv" pip install --quiet --compile-bytecode --python "$environment/bin/python" \
        --constraints "$scratch/locked.txt" "$3"
    mkdir "$folder"
    (
        cd "$folder"
        export PATH=/usr/bin:/bin PWMF_CACHE=$folder
        pwmf=$environment/bin/pwmf python=$environment/bin/python
        "$python" --version
        "$python" -c "
from importlib.resources import files
import imageio.v3, skimage.data
from pwmf.study.spec.versions import PARTS, version_of
assert all(version_of(part).isdecimal() for part in PARTS), 'hashes depend on the version of Python'
assert (files('pwmf') / 'py.typed').is_file() and 'site-packages' in str(files('pwmf'))
imageio.v3.imwrite('clean.png', skimage.data.camera())"
        printf 'images: clean.png\np: 0.2\n' >sweep.yaml
        "$pwmf" run "${@:5}"
        [[ -s $4 ]]
        "$pwmf" noise clean.png noisy.png --sigma 10 --p 0.2 --seed 0
        "$pwmf" denoise noisy.png "restored image.png"
        "$python" -c "
import imageio.v3, pwmf
assert pwmf.psnr(*map(imageio.v3.imread, ['clean.png', 'restored image.png'])) > 28"
    )
}

check wheel "$(python_for 3.13)" "$(echo "$scratch"/dist/*.whl)" results/demo/summary.md \
    demo tables --config seeds=1 demo_crop=64
check git "$(python_for 3.12)" "pwmf @ git+file://${checkout// /%20}" results/sweep/report.html sweep.yaml
