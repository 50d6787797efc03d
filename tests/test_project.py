"""The notebooks, the manual's examples, the configs and the launch scripts all run."""

import inspect
import json
import re
import shlex
import sys

import nbclient
import nbformat
import pytest

import gi_jax
from gi_jax.cli.main import main
from gi_jax.methods.table import all_settings
from gi_jax.storage.guide import read_weights
from tests.support import ENVIRONMENT, ROOT, needs_native, run

PACKAGES = ("charts", "data", "evaluation", "learners", "models", "plots")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@needs_native
@pytest.mark.parametrize("path", sorted(ROOT.glob("colab/*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_notebooks(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert "%pip install" in notebook.cells[0].source
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=tmp_path, env=ENVIRONMENT)
    shown = {
        kind
        for cell in notebook.cells
        for out in cell.get("outputs", ())
        for kind in out.get("data", ())
    }
    assert shown & {"text/html", "image/png"}


@needs_native
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```python|^gi-jax ", p.read_text(), re.M)],
    ids=lambda p: p.stem,
)
@pytest.mark.slow
def test_examples_in_the_manual(page, sample, tmp_path, monkeypatch, request):
    """Runs Python blocks, and the `gi-jax` lines of shell blocks, on files made from the sample."""
    monkeypatch.chdir(tmp_path)
    for name in ("text", "test", "helper1", "helper2"):
        gi_jax.write(sample, f"{name}.conllu")
    gi_jax.write(sample[:3], "corrected.conllu")
    (tmp_path / "story.txt").write_text(" ".join(" ".join(s.words[:-1]) + "." for s in sample))
    (tmp_path / "filled.tsv").write_text("word\ttag\nthe\tDET\nin\tADP\nis\tAUX\ndog\t\n")
    (tmp_path / "words.txt").write_text("".join(" ".join(s.words) + "\n" for s in sample))
    names = {"__name__": __name__}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.S):
        if language == "python":
            exec(code, names)
        for line in code.replace("\\\n", "").splitlines():
            if language == "sh" and line.startswith("gi-jax "):
                if "--encoder" in line:
                    request.getfixturevalue("real_encoder")
                assert main(shlex.split(line, comments=True)[1:]) == 0, line


def test_the_manual_covers_every_setting_and_public_name_and_its_links_resolve():
    commands, api = ((ROOT / "docs" / name).read_text() for name in ("commands.md", "api.md"))
    api += (ROOT / "docs/core.md").read_text()
    assert [name for name in all_settings() if name not in commands] == []
    for module in (gi_jax, *(getattr(gi_jax, name) for name in PACKAGES)):
        assert [
            n for n in module.__all__ if n not in api or not inspect.getdoc(getattr(module, n))
        ] == []
    for page in PAGES:
        assert all(
            (page.parent / link).exists()
            for link in re.findall(r"\]\(([^:#)]+)[#)]", page.read_text())
        )
    assert f"version: {gi_jax.__version__}" in (ROOT / "CITATION.cff").read_text()


# One process for each paper, so that its configs share compiled steps and finished runs.
RUN_CONFIGS = """
import sys, experiment
for config in sys.argv[2:]:
    experiment.FLAGS.unparse_flags()
    flags = ["--tiny", f"--out={sys.argv[1]}", f"--config={config}"]
    experiment.main(experiment.FLAGS(["experiment", *flags]))
"""


@needs_native
@pytest.mark.parametrize(
    "paper", sorted({p.stem.split("_")[0] for p in ROOT.glob("configs/[a-z]*_*.py")})
)
@pytest.mark.slow
def test_every_config_runs_at_a_tiny_size(paper, tmp_path):
    configs = sorted(ROOT.glob(f"configs/{paper}_*.py"))
    result = run(sys.executable, "-c", RUN_CONFIGS, tmp_path, *configs, cwd=ROOT / "launch")
    assert result.returncode == 0, result.stderr
    assert (
        len(re.findall(r"^\w.*\(20\d\d\)", result.stdout, re.M)) == len(configs)
        and "| paper" in result.stdout
    )


@pytest.mark.slow
def test_an_experiment_records_its_inputs_compares_rows_and_skips_finished_runs(
    sample_file, tmp_path
):
    command = [
        sys.executable,
        ROOT / "launch/experiment.py",
        f"--config={ROOT}/configs/cohen_table3.py",
    ]
    command += [
        f"--train={sample_file}",
        f"--test={sample_file}",
        f"--out={tmp_path}",
        "--languages=en",
    ]
    command += ["--rows=em,supervised", "--compare=supervised,em"]
    first, second = run(*command), run(*command)
    assert "p = 0.0001" in first.stdout and "79.3" in first.stdout and second.stdout == first.stdout
    assert "Training" in first.stderr and "Training" not in second.stderr
    result = json.loads(next(tmp_path.glob("*.json")).read_text())
    assert (
        result["version"] == gi_jax.__version__
        and len(result["train"]) == len(result["test"]) == 64
    )


@needs_native
@pytest.mark.slow
def test_the_benchmark_runs_and_its_rivals_agree():
    result = run(sys.executable, ROOT / "launch/benchmark.py", "--tiny")
    assert result.returncode == 0 and result.stdout.count("speed against") >= 6, result.stderr


@pytest.mark.slow
def test_the_ablation_script_runs(sample, tmp_path):
    for split in ("train", "test"):
        gi_jax.write(sample, tmp_path / f"en-{split}.conllu")
    flags = [f"--data={tmp_path}", "--languages=en", "--rows=no-word-order,no-ensemble"]
    result = run(sys.executable, ROOT / "launch/ablate_rules.py", *flags)
    assert re.search(r"no-word-order +\| \d", result.stdout), result.stderr


@pytest.mark.slow
def test_the_guide_trains_again_on_two_devices_and_is_measured(sample, tmp_path):
    for language in ("en", "mt"):
        gi_jax.write(gi_jax.parse(sample), tmp_path / f"{language}_own.conllu")
    flags = [f"--data={tmp_path}", f"--out={tmp_path}", "--tiny", "--devices=2"]
    result = run(sys.executable, "launch/train_guide.py", *flags, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    assert read_weights(tmp_path / "guide.weights").labeller
    flags = [f"--data={tmp_path}", "--languages=en", "--scenarios=tags,list20"]
    result = run(sys.executable, "launch/evaluate_guide.py", *flags, cwd=ROOT)
    assert "tags\tguide\tmean\t100.0\t100.0\t100.0" in result.stdout, result.stderr
