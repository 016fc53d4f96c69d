import codecs
import json
import math
import re
import shutil
from pathlib import Path

import imageio.v3 as imageio
import jsonschema
import numpy as np
import pytest
import tifffile
from ruamel.yaml import YAML

from pwmf.core.errors import InputError
from pwmf.filters.registry import get_method
from pwmf.study.spec.study_file import read_study
from support.generated import schemas
from support.pipeline import ROOT, program, study_of

pytestmark = pytest.mark.usefixtures("folder")

PLAIN = """\
name: café
images: [camera]
sigma: [10]
p: [0.001]
methods:
  - name: pwmf
    sigma_m: [8, 10]
    sigma_s: [.inf]
    patch_size: [7]
"""


def write_image(name, value=9):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    imageio.imwrite(name, np.full((16, 16), value, np.uint8))


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + PLAIN.encode(),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("cp1252"),
        "# проверка\n".encode("cp1251") + PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace("\n", "\t\n").encode(),
        PLAIN.replace("0.001", "1e-3").encode(),
        PLAIN.replace("10", "10.0").replace("7", "7.0").encode(),
        PLAIN.replace("[10]", "010").encode(),
        PLAIN.replace("[10]", '["10", 10.0]').encode(),
        PLAIN.replace(".inf", "inf").encode(),
        re.sub(r"\[([^,\n]*)\]", r"\1", PLAIN).encode(),
        PLAIN.replace("[8, 10]", "{from: 8, to: 11, step: 2}").encode(),
    ],
)
def test_files_as_people_save_them_give_the_same_study(saved):
    expected = study_of(PLAIN)
    Path("saved.yaml").write_bytes(saved)
    study = read_study(Path("saved.yaml"))
    assert (study.name, study.run_groups, study.description) == (
        "café",
        expected.run_groups,
        expected.description,
    )
    assert study.run_groups[0].method_settings[1].settings == {
        "sigma_m": 10,
        "sigma_s": math.inf,
        "patch_size": 7,
    }


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("{from: 0.1, to: 0.5, step: 0.1}", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("{from: 0, to: 0.3, count: 4}", [0, 0.1, 0.2, 0.3]),
        ("{from: 0.001, to: 0.1, count: 3, log: true}", [0.001, 0.01, 0.1]),
        ("[0, {from: 0.2, to: 0.3, step: 0.1}, 0.3]", [0, 0.2, 0.3]),
    ],
)
def test_ranges_give_what_a_list_would(written, values):
    assert study_of(f"images: camera\np: {written}").description["p"] == values


def test_a_name_in_another_code_page_is_not_guessed_at():
    Path("saved.yaml").write_bytes(PLAIN.replace("café", "шум").encode("cp1251"))
    with pytest.raises(InputError, match=r"line 1: .* save the file as UTF-8"):
        read_study(Path("saved.yaml"))


def test_multiples_of_the_rule_follow_the_noise_and_keep_sizes_odd():
    method = "{name: pwmf, sigma_m: {times_rule: 2}, search_size: {times_rule: 1.15}}"
    [method_setting] = (
        study_of(f"images: camera\np: 0.2\nmethods: {method}").run_groups[0].method_settings
    )
    used = [get_method("pwmf").resolve(sigma, 0.2, method_setting.settings) for sigma in (0, 20)]
    assert [(settings["sigma_m"], settings["search_size"]) for settings in used] == [
        (14, 9),
        (30, 13),
    ]


def test_paths_are_relative_to_the_file_and_names_stay_text():
    for name in ("sub/007.png", "sub/no.png", "sub/[a] & b.png", "sub/.hidden.png"):
        write_image(name)
    study = study_of("name: 2024\nimages: ['[a] & b.png', '*.png']\np: 0.1", "sub/study.yaml")
    assert [image.name for image in study.images] == ["[a] & b", "007", "no"]
    assert study.name == "2024"


def test_a_method_is_left_out_only_where_it_does_not_apply():
    study = study_of("images: camera\nsigma: [0, 10]\np: 0.2\nmethods: [pwmf, rold-epr]")
    assert [[case.noise.sigma for case in run_group.cases] for run_group in study.run_groups] == [
        [0, 10],
        [0],
    ]
    assert "rold-epr is left out at 1 noise level" in study.notices[0]


def test_multiples_of_an_infinite_rule_get_a_notice():
    study = study_of(
        "images: camera\nsigma: 9\nmethods: {name: pwmf, sigma_s: {times_rule: [1, 2]}}"
    )
    assert "the default sigma_s is 0 or inf at 1 noise level" in study.notices[0]


def test_entries_of_one_method_get_labels_of_their_own():
    methods = "[pwmf, {name: pwmf, sigma_m: 9}, {name: pwmf, blind: true}, pwmf]"
    study = study_of(f"images: camera\np: 0.2\nmethods: {methods}")
    labels = [run_group.label for run_group in study.run_groups]
    assert labels == ["pwmf", "pwmf (sigma_m=9)", "pwmf, blind", "pwmf #2"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("sigmas: 10", "unknown key 'sigmas'; did you mean 'sigma'"),
        ("methods: [pwfm]", "methods: unknown method 'pwfm'; did you mean 'pwmf'"),
        ("methods: {name: pwmf, sigmam: 3}", "did you mean 'sigma_m'"),
        ("methods: {name: pwmf, patch_size: [7, 8]}", "patch_size: it must be an odd"),
        ("methods: {name: pwmf, road_m: 12}", "methods: pwmf: road_m, with a 3x3 window"),
        ("methods: {name: pwmf, sigma_m: {time_rule: 2}}", "did you mean 'times_rule'"),
        ("methods: [{sigma_m: 3}]", "needs one name"),
        ("methods: [nlm]", "Gaussian noise only"),
        ("methods: [absent:function]", "cannot import 'absent'"),
        ("methods: {name: pwmf, label: [a]}", "label: must be one piece of text"),
        ("methods: [{name: pwmf, blind: yes}, {name: trif, label: 'pwmf, blind'}]", "two have"),
        ("methods: []", "methods: has no value"),
        ("impulses: salt", "impulses: unknown kind of impulses 'salt'"),
        ("impulses: [[uniform]]", "impulses: unknown kind"),
        ("colour: 3", "colour: it must be true or false"),
        ("color: true", "did you mean 'colour'"),
        ("whole_pixels: true", "add `colour: true`"),
        ("images: bsd86", "did you mean 'bsd68'"),
        ("methods: {name: pwmf, resources: {mem: 3}}", "resources: unknown key 'mem'; did you"),
        ("methods: {name: pwmf, resources: {runtime: 2h}}", "runtime: it must be a whole number"),
        ("methods: {name: pwmf, resources: {partition: a b}}", "not the name of a partition"),
        ("methods: {name: pwmf, resources: 3}", "resources: must be a mapping"),
        ("methods: {name: pwmf, depends: a/x.png}", "is for a method of your own"),
        ("methods: {name: pwmf, command: cp}", "pwmf is built in"),
        ("methods: {command: 'cp {noisy}'}", "needs {restored}"),
        ("methods: {command: 'cp {nosy} {restored}'}", "did you mean 'noisy'"),
        ("methods: {command: 'cat {noisy} > {restored}'}", "no shell runs it"),
        ("methods: {command: 'cp \"{noisy} {restored}'}", "no closing quotation"),
        ("methods: {command: 'absent {noisy} {restored}'}", "there is no program 'absent'"),
        ("methods: {command: 'a/x.png {noisy} {restored}'}", "make it executable"),
        ("methods: {command: 'sh absent.sh {noisy} {restored}'}", "there is no file"),
        ("methods: {command: 'cp {noisy} {restored}', format: png}", "`clip: true` and `round"),
        ("methods: {command: 'cp {noisy} {restored}', format: jpg}", "unknown format 'jpg'"),
        ("methods: {command: 'cp {noisy} {restored}', timeout: 0}", "timeout: it must be"),
        ("methods: {command: 'cp {noisy} {restored}', timout: 3}", "did you mean 'timeout'"),
        ("methods: {command: 'cp {noisy} {restored} {p}', p: 3}", "choose another name"),
        ("methods: {command: {a: b}}", "command: must be one line"),
        ("p: 20", "p: p must be a finite number from 0 to 1"),
        ("p: 0,2", "not '0,2'"),
        ("sigma: -1", "sigma: sigma must be"),
        ("sigma:", "sigma: has no value"),
        ("sigma: {from: 0, to: 1e9, step: 1e-9}", "more than 100000 values"),
        ("seeds: 0", "seeds: "),
        ("scores: [psnr, sim]", "did you mean 'ssim'"),
        ("holdout: seeds", "needs at least two seeds"),
        ("images: camra", "did you mean 'camera'"),
        ("images: photos/*.png", "matches 'photos/*.png'"),
        ("images: absent.png", "there is no file"),
        ("images: study.yaml", "images: "),
        ("images: [a/x.png, b/x.png]", "two images are named 'x'"),
        ("name: ../outside", "one folder inside results/"),
        ("name: /tmp/outside", "one folder inside results/"),
        ("name: a<b>", "one folder inside results/"),
        ("name: reference", "belongs to the project"),
        ("version: 2", "upgrade"),
        ("seeds: 100000\nsigma: {from: 1, to: 100}", "10,000,000 runs, and the limit is 2,000,000"),
        ("seeds: 1\nseeds: 2", "'seeds' is given twice"),
        ("seeds: [1", "line 3: is not valid YAML: close each ["),
        ("methods:\n  - name: pwmf\n  patch_size: 5", "line 5: is not valid YAML: indent the keys"),
        ("tune_on: *.png", "put quotes round text"),
        ("seeds:2", "a colon and a space"),
        ("name: 'a", "a quote is not closed"),
        ("sigma: 5, 10", "a list needs brackets, as in [5, 10]"),
        ("methods:\n- name: pwmf\n  patch_size: 5, 7", "a list needs brackets, as in [5, 7]"),
        ("noise: {sigma: 5}", "write sigma and p as keys of the study"),
        ("seeds: &loop [*loop]", "more than 200000 values"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(change, message):
    write_image("a/x.png", 1)
    write_image("b/x.png", 2)
    kept = [line for line in ("images: camera", "p: 0.2") if not change.startswith(line.split()[0])]
    with pytest.raises(InputError, match=r"^study\.yaml: .*" + re.escape(message)):
        study_of("\n".join([*kept, change]))


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.yaml")), ids=lambda path: path.name)
def test_the_examples_are_valid(path, tmp_path):
    if "pairs/" in path.read_text():  # the user brings these
        path = shutil.copytree(path.parent, tmp_path / "examples") / path.name
        for part in ("truth", "noisy"):
            (path.parent / "pairs" / part).mkdir(parents=True)
            tifffile.imwrite(path.parent / "pairs" / part / "a.tif", np.eye(16, dtype="u1"))
    if "command:" in path.read_text():
        program("convert")
    assert sum(run_group.setting_count for run_group in read_study(path).run_groups) > 1


def test_the_published_schemas_are_those_of_the_models():
    for path, text in schemas().items():
        assert path.read_text() == text, "run `make generated`"


def test_the_schemas_accept_good_files_and_refuse_bad_ones():
    study, config = (json.loads(text) for text in schemas().values())
    for path in [*ROOT.glob("examples/*.yaml"), *ROOT.glob("tests/study/format1/**/*.yaml")]:
        jsonschema.validate(YAML(typ="safe").load(path), study)
    jsonschema.validate(YAML(typ="safe").load(ROOT / "config.yaml"), config)
    for bad in ({"sigmas": 1}, {"p": {"from": 0}}, {"clip": 3}, {"methods": [{"label": "a"}]}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"images": "camera"} | bad, study)


def test_merged_mappings_are_read():
    study = study_of(
        "images: camera\np: 0.2\nmethods: [&a {name: pwmf, sigma_m: 9}, {<<: *a, label: b}]"
    )
    assert [run_group.parameters for run_group in study.run_groups] == [{"sigma_m": [9]}] * 2


RANGE = "&range {from: 1, to: 99999}"
MERGES = "".join(f"m{n}: &m{n} {{<<: [{', '.join([f'*m{n - 1}'] * 9)}]}}\n" for n in range(1, 12))


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("m0: &m0 {a: 1}\n" + MERGES, id="merge keys"),
        pytest.param("sigma: &a [*a]", id="a list in itself"),
        pytest.param(f"sigma: [&a {'1' * 500_000}{', *a' * 50_000}]", id="a long text"),
        pytest.param(
            f"methods: {{name: pwmf, sigma_m: [{RANGE}{', *range' * 3000}]}}", id="values"
        ),
        pytest.param(f"levels: [{{sigma: {RANGE}}}{', {sigma: *range}' * 3000}]", id="levels"),
    ],
)
def test_a_small_file_that_stands_for_endless_data_is_refused(folder, text):
    with pytest.raises(InputError, match="the limit"):
        study_of(f"images: camera\n{text}")
