"""The types of feature in GFF3 and GTF. GFF3 gives a Sequence Ontology term or its accession."""

import polars as pl

_kind = pl.col("kind")


def _accessions(numbers: str) -> list[str]:
    return [f"SO:{int(number):07}" for number in numbers.split()]


# The kinds of gene and pseudogene in The-Sequence-Ontology/SO-Ontologies 01c33c6, so.obo.
_KINDS_OF_GENE = _accessions("""
    43 44 87 88 89 90 91 92 93 94 95 96 97 98 99 100 111 127 128 129 138 280 281 283 285 287 288
    336 363 373 451 455 456 459 548 654 690 692 693 697 698 710 711 712 721 722 816 818 888 889 890
    891 892 896 897 898 902 941 975 996 1044 1217 1219 1224 1225 1226 1227 1263 1264 1265 1266 1267
    1268 1269 1271 1272 1431 1434 1637 1638 1639 1640 1641 1643 1739 1740 1758 1759 1760 1841 1867
    1868 1869 1897 2097 2098 2099 2100 2101 2102 2103 2104 2105 2106 2107 2108 2109 2110 2121 2122
    2123 2124 2125 2126 2127 2133 2134 2135 2136 2137 2180 2181 2182 2183 2184 2185 2189 2236 2237
    2238 2239 2240 2242 2243 2336 2339 2341 2342 2353 2355 2358 2359 2360 2361 2362 2363 2364 2365
    2366 2367 2368 2372 2373 2374 2375 2376 2377 2378 2379 2380 1001196
""")

IS_PLAIN_GENE = _kind.is_in(["gene", *_accessions("704")])
IS_KIND_OF_GENE = _kind.str.ends_with("gene") | _kind.is_in(_KINDS_OF_GENE)
IS_TRANSCRIPT = _kind.is_in(["transcript", "mRNA", *_accessions("673 234")])
IS_LANDMARK = _kind.is_in(
    ["region", "chromosome", "scaffold", "contig", "supercontig", "biological_region"]
) | _kind.is_in(_accessions("1 340 149 148 1411"))
