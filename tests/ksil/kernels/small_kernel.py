from ksil.kernels.jit import kernel


@kernel
def kernel_of_gap(first, second):
    return ((first[0, 0] - second[0, 0]) ** 2 + (first[0, 1] - second[0, 1]) ** 2) ** 0.5
