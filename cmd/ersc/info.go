package main

import (
	"cmp"
	"fmt"
	"math/bits"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/models"
)

type fileInfo struct {
	Version        int     `json:"format_version"`
	Model          string  `json:"model"` // empty if it is not embedded
	Fingerprint    string  `json:"fingerprint"`
	Images         int     `json:"images"`
	Bytes          int     `json:"bytes"`
	BitsPerImage   float64 `json:"bits_per_image"`
	Seed           uint64  `json:"seed"`
	Scheme         string  `json:"scheme"`
	HashBits       int     `json:"hash_bits"`
	DropBits       int     `json:"drop_bits"`
	SaveBits       float64 `json:"save_bits"`
	BatchSize      uint64  `json:"batch_size"`
	ImagesPerBlock int     `json:"images_per_block"`
	Slices         int     `json:"slices"`
}

func infoCommand() *cobra.Command {
	var asJSON bool
	c := &cobra.Command{
		Use:     "info FILE.ers",
		Short:   "Verify a .ers file and describe it",
		Example: "  ersc info digits.ers --json",
		Args:    arguments(1, 1),
	}
	jsonFlag(c, &asJSON)
	c.RunE = func(_ *cobra.Command, args []string) error {
		data, h, err := readCoded(args[0], false)
		if err != nil {
			return err
		}
		o := h.Options
		info := fileInfo{
			h.Version, "", h.Fingerprint, h.Images, len(data), bitsPerImage(int64(len(data)), h.Images),
			o.Seed, string(o.Scheme), o.HashBits, o.DropBits, o.SaveBits, o.BatchSize, h.ImagesPerBlock, h.Slices,
		}
		if bundle, err := models.Find(h.Fingerprint); err == nil {
			info.Model = bundle.Manifest().Name
		}
		if asJSON {
			return writeJSON(os.Stdout, info)
		}
		return printTable(append([]string{
			fmt.Sprintf("format\tversion %d, checksums correct", h.Version),
			fmt.Sprintf("model\t%s (fingerprint %s)", cmp.Or(info.Model, "not embedded"), h.Fingerprint),
		}, info.rows()...)...)
	}
	return c
}

func (f fileInfo) rows() []string {
	size := fmt.Sprintf("size\t%d bytes, %.2f bits per image", f.Bytes, f.BitsPerImage)
	if f.Scheme == string(codec.Polar) {
		rows := []string{fmt.Sprintf("images\t%d, with %d latent numbers each", f.Images, f.Slices), size, fmt.Sprintf("sampler\tpolar, seed %d", f.Seed)}
		if f.SaveBits > 0 {
			rows = append(rows, fmt.Sprintf("message\tchecks that save %v bits per image", f.SaveBits))
		}
		return rows
	}
	message := "default, exact"
	if f.HashBits > 0 {
		message = fmt.Sprintf("the paper's, with a hash of %d bits", f.HashBits)
	} else if f.SaveBits > 0 {
		message = fmt.Sprintf("default, %d bits dropped, and checks that save %v bits per image", f.DropBits, f.SaveBits)
	} else if f.DropBits > 0 {
		message = fmt.Sprintf("default, %d bits dropped", f.DropBits)
	}
	batch := strconv.FormatUint(f.BatchSize, 10)
	if bits.OnesCount64(f.BatchSize) == 1 {
		batch = fmt.Sprintf("2^%d", bits.TrailingZeros64(f.BatchSize))
	}
	return []string{
		fmt.Sprintf("images\t%d, %d per block", f.Images, f.ImagesPerBlock), size, "message\t" + message,
		fmt.Sprintf("sampler\t%s, batches of %s, seed %d", f.Scheme, batch, f.Seed),
	}
}
