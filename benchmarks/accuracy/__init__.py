"""How well each prior, DESeq2 and edgeR find heterosis where the truth is known."""
