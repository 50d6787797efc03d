"""UDPipe 1, as the guide's rival. It is in the extra `peers`."""

import tempfile

from guide_scenarios import Treebank

from gi_jax.corpus.writer import to_conllu


def trained(annotated: Treebank) -> object:
    """UDPipe 1's tagger and parser, with its default settings."""
    from ufal import udpipe

    reader, sentences = udpipe.InputFormat.newConlluInputFormat(), udpipe.Sentences()
    reader.setText("".join(map(to_conllu, annotated)))
    while reader.nextSentence(sentence := udpipe.Sentence()):
        sentences.append(sentence)
    trained = udpipe.Trainer.train(
        "morphodita_parsito", sentences, udpipe.Sentences(), "none", "", ""
    )
    with tempfile.NamedTemporaryFile() as file:
        file.write(trained)
        file.flush()
        return udpipe.Model.load(file.name)


def parse(model: object, text: str) -> str:
    from ufal import udpipe

    return str(udpipe.Pipeline(model, "conllu", "", "", "conllu").process(text))
