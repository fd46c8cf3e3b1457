"""What upstream tools write, as data. Column names are in the form that `table.key` gives them."""

# Missing values, in lower case. The second kind is counted in a message.
MISSING = ("", "na", "nan", "-nan", "#n/a", "#na", "n/a", "<na>", "null", "none")
TOOL_MISSING = ("filtered", "n. def.", "missing", "#num!", "#div/0!")
# These are not taken for missing unasked, but a row of them is still a feature.
UNDETECTED = r"n\.?d\.?|<? ?l?lo[dq]|bdl|-+"
# For these, and no other words, a message offers --missing.
COULD_BE_MISSING = (
    rf"(?i){UNDETECTED}|n[. /]*[adfqrv]\.?|n/[cs]|[^\w=]+|[<#].*|b?l?l?o[dqr]|blq|nil|-?inf.*|blank"
    r"|not?[ _.-].+|(un(det|def|known|avail)|non.?(det|quant)|below|absent|fail|miss|err|empty).*"
)

ID_COLUMNS = frozenset(
    {"id", "idref", "name", "accession", "feature", "featureid", "region", "metabolite"}
    | {"gene", "geneid", "genename", "symbol", "genesymbol", "transcript", "transcriptid"}
    | {"protein", "proteinid", "proteinids", "proteingroup", "majorityproteinids", "peptide"}
    | {"probe", "probeid", "probeset", "probesetid"}
)
FEATURE_COLUMNS = ID_COLUMNS - {"id", "name"}
# Words by which another title says that it holds IDs.
ID_WORDS = {"id", "identifier", "accession", "symbol", "ensembl", "uniprot", "refseq", "hgnc"}
ID_WORDS |= {"entrez", "entrezid"}
ID_ENDINGS = (*FEATURE_COLUMNS, "compound", "lipid", "mirna", "sequence", "analyte", "taxon")
# What R and pandas write over row names.
ROW_NAMES = ("", "unnamed0")
COUNTERS = frozenset(
    {*ROW_NAMES, "x", "no", "nr", "sno", "number", "order", "runorder", "index", "idx", "row"}
)
SAMPLE_COLUMNS = ("sample", "samplename", "sampleid", "samples", "geoaccession", "filename")
# Words by which another title says that its numbers name the samples, and are not their places.
NAME_WORDS = frozenset(
    {"id", "name", "sample", "specimen", "tube", "library", "run", "file", "barcode"}
    | {"animal", "mouse", "rat", "patient", "subject", "donor", "individual", "participant"}
)
LANE_WORDS = frozenset({"lane", "flowcell"})
# Words by which a title says that its numbers measure or order the samples.
MEASURE_WORDS = frozenset(
    {"order", "injection", "position", "pos", "age", "weight", "height", "bmi", "dose", "score"}
    | {"date", "day", "week", "month", "year", "time"}
)
# Where several columns of a long table could name the samples, the first of these does.
_RUN_COLUMNS = ("sample", "samplename", "sampleid", "originalrun", "rfilename", "run")
USUAL_TITLES = (*_RUN_COLUMNS, *SAMPLE_COLUMNS)
# A sheet's column of the samples' own labels in the matrix, and not of their inputs' or partners'.
LABEL_TITLE = r"(sample|raw|data|bam|fastq|cel|ms|seq|file|name|path|run|col|column|label|id|s)+"
# Under which several comparisons are stacked in one table. The second kind may be annotation too.
CONTRAST_COLUMNS = ("contrast", "comparison")
STACKING_COLUMNS = (*CONTRAST_COLUMNS, "label", "term")

# Rows of a protein search that are not proteins of the sample: MaxQuant, FragPipe, DIA-NN.
DECOY_PREFIXES = ("REV__", "rev_", "DECOY_")
DECOY_COLUMNS = ("reverse", "decoy", "egisdecoy")
CONTAMINANT_PREFIXES = ("CON__", "contam_", "Cont_", "cont_", "cRAP-")
CONTAMINANT_COLUMNS = ("contaminant", "potentialcontaminant")
SITE_ONLY = "onlyidentifiedbysite"
PROTEIN_COLUMNS = ("protein", "proteinids", "proteingroup", "pgproteingroups")

# Reads that HTSeq, with or without two underscores, and STAR could not assign to a gene.
_HTSEQ = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
_STAR = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")
TALLY_ROWS = (*_HTSEQ, *(f"__{name}" for name in _HTSEQ), *_STAR)

# Rows below the header, or with samples in rows columns, that describe the samples.
PERSEUS_ROW = r"#!\{(?:[CN]:)?(.*?)\}(.*)"
GCT_VERSION = "#1.3"
GCT_MISSING = r"^-666(\.0+)?$"
GEO_ROW = r"!Sample_(title|source_name_ch\d|characteristics_ch\d)"
GEO_ACCESSIONS = "!Sample_geo_accession"
QIIME_TYPES = "#q2:types"
PERSEUS_TYPE = r"^[CTNM]: "
SAMPLE_LABELS = frozenset(
    {"label", "labels", "class", "group", "groups", "condition", "treatment", "phenotype"}
    | {"batch", "order", "injectionorder", "replicate", "subject", "patient", "sex", "age", "time"}
)
# Words in the names of other such columns. Features can bear them too, so they prove nothing.
FACT_WORDS = SAMPLE_LABELS | frozenset(
    {"sample", "donor", "individual", "animal", "mouse", "gender", "bmi", "weight", "height"}
    | {"dose", "day", "week", "month", "year", "visit", "timepoint", "date", "number", "id"}
    | {"index", "plate", "well", "run", "lane", "injection", "rep", "rin", "score", "status"}
)
# What describes the samples stands before the features, within so many columns.
MOST_LEADING_COLUMNS = 100
# With a row for each sample, the header row that names the features: SomaScan, Olink.
FEATURE_ROWS = ("seqid", "olinkid")
CHROMOSOME_COLUMNS = ("chr", "chrom", "chromosome", "seqname", "seqnames", "contig")

# A long table's columns of values, by preference, each with its features' columns.
LONG_VALUES = {
    "pgmaxlfq": ("proteingroup", "pgproteingroups"),  # DIA-NN
    "pgquantity": ("pgproteingroups", "pgproteinaccessions", "proteingroup"),  # Spectronaut
    "npx": ("olinkid", "assay"),  # Olink
    "logintensities": ("protein",),  # MSstats
}
PLAIN_VALUES = ("value", "intensity", "abundance", "quantity", "expression", "count", "counts")

# Endings that a run's file loses or changes between the instrument and the matrix.
RUN_EXTENSIONS = "raw d wiff wiff2 mzml mzxml dia htrms cel idat bam sam cram fastq fq txt gz"
# STAR writes these straight after the sample's name, and Spectronaut a running number before it.
GLUED_SUFFIXES = r"(?<=[^\W_])(?=(aligned|readspergene)\.)"
RUNNING_NUMBER = r"^\[\d+\]"
LANE = r"(?i)(?<![a-z])(L00\d|lane.?\d)"

# Result tables whose statistics have already borrowed from other features.
MODERATED_TABLES = {
    "limma's topTable": [
        {"adjpval", "pvalue", "t"},
        {"adjpval", "aveexpr", "pvalue"},
        {"adjpval", "aveexpr", "t"},
        {"adjpval", "b", "t"},
    ],
    "msqrob2's results": [{"logfc", "se", "df", "t", "pval", "adjpval"}],
    "proDA's results": [{"diff", "se", "df", "tstatistic", "napprox"}],
    "DESeq2's results": [{"basemean", "lfcse"}],
    "edgeR's results": [{"logfc", "logcpm", "pvalue"}],
    "sleuth's results": [{"seb", "finalsigmasq"}],
}
