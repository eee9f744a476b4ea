"""Write one of the sets of MNIST images that the manual's figures use besides the test set.

validation  the 5,000 training images that no recipe trains on
turned      the test images, each flipped and turned at random as in the paper's training
blurred     the same by bilinear sampling, where `turned` takes the nearest pixel
"""

import argparse

import numpy as np
import torch

from ersc_training import data
from ersc_training.recipe import Recipe


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("name", choices=["validation", "turned", "blurred"])
    parser.add_argument("out", help="the .npy file to write")
    args = parser.parse_args()
    if args.name == "validation":
        images = data.load(Recipe("mnist")).validation.images
    else:
        torch.manual_seed(0)
        sampling = "nearest" if args.name == "turned" else "bilinear"
        images = data.augment(data.mnist_test(), "paper", sampling)
    np.save(args.out, ((images[:, 0] + 1) * 127.5).round().byte().numpy())


if __name__ == "__main__":
    main()
