import json
import subprocess
import sys

import pytest

import gi_jax
from gi_jax.cli.main import COMMANDS
from gi_jax.native import library
from tests.support import GI_JAX, ROOT, run


@pytest.fixture
def folder(tmp_path, monkeypatch, sample, parser, tagger):
    monkeypatch.chdir(tmp_path)
    gi_jax.write(sample, "text")
    gi_jax.write(sample[1:], "shorter")
    parser.save("parser")
    tagger.save("tagger")
    (tmp_path / "words").write_text("the cat sleeps .\n")
    (tmp_path / "empty").write_text("")
    return tmp_path


def test_train_parse_evaluate(folder, cli):
    status, output, errors = cli(
        "train", method="em", data="text,shorter", iterations=3, out="m", log="log"
    )
    assert (status, output) == (0, "") and "299 sentences" in errors and "back end" in errors
    records = [json.loads(line) for line in (folder / "log").read_text().splitlines()]
    assert [r["iteration"] for r in records] == [0, 1, 2] and {
        "neg_log_likelihood",
        "objective",
        "seconds",
    } <= records[0].keys()
    assert cli("parse", model="parser", data="text", out="parsed")[0] == 0
    scores = json.loads(cli("evaluate", "--json", gold="text", predicted="parsed")[1])
    assert scores["directed"] > 90 and scores["sentences"] == 150
    assert "right-branching" in cli("evaluate", gold="text", predicted="parsed")[1]
    assert "VERB 0.9" in cli("inspect", model="parser")[1]


def test_words_get_tags_and_heads(folder, cli):
    assert "\tcat\t_\tNOUN\t" in cli("tag", model="tagger", data="words")[1]
    assert (
        "\tcat\t_\tNOUN\t_\t_\t3\t"
        in cli("parse", model="parser", tagger="tagger", data="words")[1]
    )


def test_demo(tmp_path, cli):
    status, output, _ = cli("demo", out=tmp_path / "demo")
    assert (
        status == 0
        and "model-labelled" in output
        and "sells/VERB (root)\n├─ baker/NOUN (nsubj)" in output
    )
    assert gi_jax.load(tmp_path / "demo/demo.model").settings["method"] == "auto"


def test_a_config_row_gives_settings_and_flags_override_them(folder, cli):
    assert (
        cli(
            "train",
            config=f"{ROOT}/configs/gillenwater_table6.py:em/3-3",
            tags="upos",
            iterations=1,
            data="text",
            out="m",
        )[0]
        == 0
    )
    settings = gi_jax.load("m").settings
    assert (settings["child_valence"], settings["max_length"], settings["iterations"]) == (3, 10, 1)


@pytest.mark.parametrize(
    "line, message",
    [
        ("trian", "Did you mean train?"),
        ("train --data=text --out=m --metod=em", "Did you mean --method?"),
        ("train --data=text --out=m --max-length=3", "Did you mean --max_length?"),
        ("train --data=text --out=m --method=prs", "Did you mean pr-s?"),
        ("train --data=text --out=m --iterations=many", "--iterations=many"),
        ("train --data=text --out=m --method=pr-s --sigma=-1", "--sigma must be"),
        ("train --data=text --out=m --method=vb --alpha=-1", "--alpha must be"),
        ("train --data=text --out=m --method=mixture", "needs --helpers"),
        ("train --data=text --out=m --method=mixture --helpers=tagger", "--method=supervised"),
        ("train --data=text --out=m --joint", "needs --tagger"),
        ("train --data=text --out=m --config=words", "cannot read the config"),
        ("train --data=text", "needs --out"),
        ("train --data=text --out=text", "would overwrite --data"),
        ("train --data=text --out=nowhere/m", "directory is missing"),
        ("train --data=absent --out=parser", "absent: cannot read"),
        ("train --data=empty --out=parser --log=shorter", "empty: the file is empty"),
        ("train --data=text --out=m --max_length=1", "Raise --max_length"),
        ("train --data=words --out=m --method=em", "words:1: this sentence has no UPOS tags"),
        ("train --data=text --out=m --method=em --tags=xpos", "--tags=upos"),
        ("parse --model=parser --data=words --out=shorter", "the model needs tags"),
        ("parse --model=text --data=text", "not a gi-jax model"),
        ("parse --model=tagger --data=text", "a tagger, not a parser"),
        ("parse --model=parser --data=text --decoder=vitterbi", "Did you mean viterbi?"),
        ("tag --model=parser --data=text", "not a tagger"),
        ("inspect --model=parser --word=zebra", "no tag or lexicalised word"),
        ("evaluate --gold=text --predicted=shorter", "shorter:1: sentence 1 has"),
        ("convert --data=text --encoding=klingon", "unknown --encoding"),
        ("convert text", "unexpected argument"),
    ],
)
def test_a_mistake_gets_one_plain_message_and_damages_nothing(folder, cli, line, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    status, output, errors = cli(*line.split())
    assert (status, output) == (1, "") and message in errors and errors.count("\n") == 1
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_only_that_commands_flags(cli, command):
    status, output, _ = cli(command, "--help")
    assert status == 0 and f"Example:\n  gi-jax {command}" in output
    assert ("--sigma" in output) == (command == "train") and "logtostderr" not in output


def test_help_and_importing_do_not_load_jax():
    script = (
        "import sys; from gi_jax.cli.main import main; main(['--help']); "
        "main(['train', '--help']); main(['--version']); sys.exit('jax' in sys.modules)"
    )
    result = run(sys.executable, "-c", script)
    assert result.returncode == 0 and f"gi-jax {gi_jax.__version__}" in result.stdout


def test_standard_input_and_a_closed_pipe(sample_file):
    command = [*GI_JAX, "convert", "--data=-"]
    assert run(*command, input="a/X b/Y\n").stdout.startswith("1\ta\t_\tX")
    command[-1] = "--data=" + ",".join([str(sample_file)] * 20)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b"" and process.wait() == 0


def test_without_the_extension_training_warns_and_tsg_says_what_it_needs(folder, cli, monkeypatch):
    monkeypatch.setattr(library, "load", lambda: None)
    status, _, errors = cli("train", method="em", data="text", out="m", iterations=1, max_length=3)
    assert status == 0 and "slower path" in errors
    for flag in ("--method=tsg", "--backend=native"):
        status, _, errors = cli("train", flag, data="text", out="m")
        assert status == 1 and "C++17 compiler" in errors and "Training" not in errors
