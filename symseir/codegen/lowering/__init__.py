"""From a System and a Scheme to statements over expressions, for every target alike."""
