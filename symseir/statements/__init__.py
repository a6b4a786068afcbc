"""From a System or a Scheme to what the kernel is asked, and back into words. It is trusted."""
