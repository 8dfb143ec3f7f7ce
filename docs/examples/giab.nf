// The scores and the gate are one task, so that the gate can check the result against the files that were scored.
process GIAB {
    tag "${name}"
    container 'giab'
    cpus 4

    input:
    tuple val(name), path(calls)
    path truth
    path confident
    path reference

    output:
    tuple val(name), path("${name}.json"), emit: result
    tuple val(name), path("${name}.html"), emit: report
    tuple val(name), path("${name}.gate.xml"), emit: verdict

    script:
    """
    giab compare '${truth}' '${calls}' -r '${reference}' -f '${confident}' -o '${name}' --threads ${task.cpus}
    giab gate '${name}.json' --require 'SNP.recall >= 0.95' --require 'INDEL.recall >= 0.8' -o '${name}.gate.xml'
    """
}
