"""A script that prints an SBML file with its submodels flattened. It needs only libSBML."""

import sys

REFUSED = 3


def flatten(name: str) -> int:
    import libsbml

    document = libsbml.readSBMLFromFile(name)
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("leavePorts", False)
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        errors = [e for e in map(document.getError, range(document.getNumErrors())) if e.isError()]
        reason = errors[-1].getMessage().strip().splitlines()[-1] if errors else "for no reason"
        sys.stdout.buffer.write(reason.strip(" .").encode())
        return REFUSED
    sys.stdout.buffer.write(libsbml.writeSBMLToString(document).encode())
    return 0


if __name__ == "__main__":
    sys.exit(flatten(sys.argv[1]))
