"""What is not fisheries science: errors, array types, checked settings, readers and kernels."""
