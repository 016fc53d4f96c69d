"""What the manual quotes from results/reference is what those tables say.

The README's other headline figures are those of the pages on evaluation.
"""

import re

import pandas as pd
import pytest

from support.pipeline import ROOT

REFERENCE = ROOT / "results" / "reference"
WORDS = (
    "no one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen"
)


def table(name, study="paper-full"):
    return pd.read_csv(REFERENCE / study / f"{name}.csv")


def reported(pattern):
    """Return the groups of a pattern in the generated summary."""
    summary = (REFERENCE / "paper-full" / "summary.md").read_text(encoding="utf-8")
    return re.search(pattern, summary).groups()


def word(count):
    return WORDS.split()[count]


def plus_leads():
    return reported(r"is \+(\S+) dB from the printed PWMF values on average, and at worst \+(\S+)")


def readme_statements():
    pwmf = table("agreement").set_index("method").loc["pwmf"]
    yield f"{pwmf.mean_absolute:.2f} dB from the paper's {pwmf.cells} values on average"
    yield f"and {pwmf.largest:.2f} dB at most"
    verdicts = table("claims")["verdict"]
    hold, partly, not_at_all = (
        word((verdicts == verdict).sum()) for verdict in ("holds", "holds in part", "does not hold")
    )
    yield f"{word(len(verdicts))} claims of the paper: {hold} hold, {partly} hold in part"
    yield f"and {not_at_all} do not"
    mean, least = plus_leads()
    yield f"{mean} dB above the paper's PWMF on average"
    yield f"at least {least} dB above every method"


def evaluated(page, row):
    """Return the first number in each further cell of a row, in a page on evaluation."""
    text = (ROOT / "docs" / "evaluation" / page).read_text(encoding="utf-8")
    cells = re.search(rf"^\| {row}[^|]*\| (.*) \|$", text, re.MULTILINE)[1]
    return [float(cell.split()[0]) for cell in cells.split(" | ")]


def headline_statements():
    _, bm3d, pwmf, _ = evaluated("blind.md", "Mean")
    yield from (f"on average {pwmf:.2f} dB above a Gaussian", f"at {bm3d:.2f} dB above the blur")
    _, _, pwmf, _ = evaluated("blind.md", "`widefield`")
    yield f"on one frame it is {-pwmf:.2f} dB below"
    gains = evaluated("series.md", "pwmf-plus, moving by 5")
    yield f"still gains {min(gains)} to {max(gains)} dB"


def agreement_statements():
    for row in table("agreement").itertuples():
        if row.method.startswith("DS"):
            yield f"| {row.cells} | {row.mean_absolute:.3f} | {row.largest:.3f} | |"
        else:
            differences = f"{row.mean_absolute:.2f} dB | {row.largest:.2f} dB"
            yield f"| {row.label} | {row.cells} | {differences} | {row.off} |"
    cells = pd.concat([table("table3"), table("table5")]).set_index(
        ["method", "image", "sigma", "p"]
    )
    impulses, mixed = (cells["mean"]["parigi", "lena", *level] for level in ((0, 0.2), (15, 0.3)))
    yield f"{impulses:.2f} dB at p = 0.2 and {mixed:.2f} dB at sigma 15"
    mean, least = plus_leads()
    yield from (f"is {mean} dB above the printed values", f"at least {least} dB above the best")


def offset_statements():
    median, off, chance = reported(
        r"is typically (\S+) dB. Of the scores, (\d+) differ .* where chance gives about (\d+)"
    )
    yield f"between noise draws is {median} dB, and {off} of"
    yield f"chance would give about {word(int(chance))}"
    mixed, impulses = reported(r"accounts for (\d+%) of .* and (\d+%) with impulses alone")
    yield from (f"account for {mixed} of", f"account for only {impulses}")
    offsets = table("offsets").query("noise == 'mixed noise'").set_index("name")["offset"]
    for name in ("boats", "peppers256", "cameraman", "peppers512"):
        yield f"{offsets[name]:+.1f} dB for {name.capitalize()}"


def claim_statements():
    verdicts = table("claims")["verdict"]
    yield f"{word((verdicts == 'holds').sum()).capitalize()} of [{word(len(verdicts))} claims]"
    yield "beats all others in {} of {} cells".format(*reported(r"NLMixF in (\d+) of (\d+) cells"))
    leads = reported(r"K-SVD redetect minus PWMF: \+(\S+), \+(\S+), \+(\S+) dB")
    yield f"K-SVD redetect leads by {min(leads)} to {max(leads)} dB"
    psnr = table("leaderboard", "acwmf-bm3d").pivot(index="p", columns="method", values="psnr")
    lead = psnr["ACWMF + BM3D"] - psnr["pwmf"]
    yield f"by {lead.min():.2f} to {lead.max():.2f} dB"
    yield "TriF takes {} times as long".format(*reported(r"Our TriF takes (\S+)"))
    yield "NLMixF takes {} and {} times as long".format(
        *reported(r"Our NLMixF takes (\S+) \(.*?\) and (\S+)")
    )
    fair, unfair = (
        reported(rf"{how}, it does in (\d+) of (\d+) cases \(mean gain \+(\S+) dB")
        for how in ("on other images", "suit NL-means less")
    )
    yield "wins {} of {} cases, and its mean lead is {} dB".format(*fair)
    yield "wins {} of {}, and its mean lead is {} dB".format(*unfair)


def theory_statements():
    theory = table("theory")

    def measured(words):
        return theory.loc[theory["quantity"].str.contains(words, regex=False), "measured"].tolist()

    within = measured("the same at sigma")
    yield f"is {min(within):.2f} to {max(within):.2f} at each sigma"
    yield "but {} across them".format(*reported(r"Rank correlation (\S+) over all"))
    yield "{:.2f} for disjoint and {:.2f} for overlapping".format(*measured("sigma_r 11"))
    yield "{:.3f} from that mixture and {:.3f} from one".format(*measured("Kolmogorov"))
    yield "sampling alone allows {}.".format(*reported(r"sampling alone allows (\S+)\."))
    yield "is {:.0f}, or {:.2f} without".format(
        *measured("kurtosis"), *measured("without the term")
    )
    yield "the mixture's is {}.".format(*reported(r"the mixture's is (\S+)\."))


def ablation_statements():
    rows = table("ablation", "ablation").set_index(["method", "sigma"])
    yield "| PWMF | {:.2f} dB | {:.2f} dB |".format(*rows.loc["pwmf", "psnr"])
    for weight, width in (("w_I", "sigma_i"), ("w_S", "sigma_s"), ("w_S,M", "sigma_sm")):
        cells = (
            f"{row.difference:.2f} ({row.low:.2f} to {row.high:.2f})"
            if row.difference
            else "Off by default"
            for row in rows.loc[f"pwmf ({width}=inf)"].itertuples()
        )
        yield f"| Without {weight} | {' | '.join(cells)} |"


@pytest.mark.parametrize(
    ("page", "statements"),
    [
        ("README.md", readme_statements),
        ("README.md", headline_statements),
        ("docs/evaluation/methods.md", ablation_statements),
        ("docs/reproduction.md", agreement_statements),
        ("docs/reproduction.md", offset_statements),
        ("docs/reproduction.md", claim_statements),
        ("docs/reproduction.md", theory_statements),
    ],
)
def test_the_page_says_what_the_tables_do(page, statements):
    text = " ".join((ROOT / page).read_text(encoding="utf-8").split())
    assert [statement for statement in statements() if statement not in text] == []
