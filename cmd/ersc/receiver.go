package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/eval"
	"github.com/ersc/ersc/models"
)

// A receiver holds the flags and the steps that decompress and receive share.
type receiver struct {
	in                     input
	out                    output
	side, model, estimator string
	decoder                codec.Decoder
}

const (
	estimatorHelp = "`name` of the estimator: nce, gaussian, or none to ignore the side information (default nce)"
	blendHelp     = "after a short hash without feedback, average this many likely candidates (default: only the best)"
)

var estimatorNames = []string{models.Contrastive, models.Gaussian, models.Blind}

func (r *receiver) define(c *cobra.Command) {
	c.Flags().StringVar(&r.side, "side", "", "`file` or folder of the side regions, or of whole images, of which only that region is used")
	r.out.define(c, imagesOutputHelp)
	require(c, "side", "output")
	modelFlag(c, &r.model, "", " (default: the embedded one that the sender used)")
	c.Flags().StringVar(&r.estimator, "estimator", "", estimatorHelp)
	suggest(c, "estimator", estimatorNames...)
	c.Flags().Var(count{&r.decoder.Blend, codec.MaxBlend}, "blend", blendHelp)
	threadsFlag(c, &r.decoder.Threads)
	r.in.define(c)
	c.Flags().Lookup("limit").Usage = "use only the first so many of SIDE, as when the sender was given --limit"
	c.PreRunE = func(*cobra.Command, []string) error { return checkEstimator(r.estimator) }
}

// bundleFor returns the bundle that --model names, or else the embedded one that fits.
func (r *receiver) bundleFor(header codec.Header) (*models.Bundle, error) {
	if r.model == "" {
		bundle, err := models.Find(header.Fingerprint)
		if err != nil {
			return nil, fmt.Errorf("the images were coded with the bundle %s, which is not embedded; pass its folder with --model", header.Fingerprint)
		}
		_, err = models.Runtime()
		return bundle, err
	}
	bundle, err := openBundle(r.model)
	if err != nil || bundle.Fingerprint() == header.Fingerprint {
		return bundle, err
	}
	remedy := "pass the folder of that bundle with --model"
	if right, err := models.Find(header.Fingerprint); err == nil {
		remedy = "leave --model out, or pass --model " + right.Manifest().Name
	}
	return nil, fmt.Errorf("wrong bundle: the images were coded with %s, and the fingerprint of %s is %s; %s", header.Fingerprint, r.model, bundle.Fingerprint(), remedy)
}

// run sets the decoder up for a header, and has decode fill and commit the output.
func (r *receiver) run(header codec.Header, out *imageOutput, decode func(side io.Reader) (codec.Stats, error)) (stats codec.Stats, err error) {
	bundle, err := r.bundleFor(header)
	if err != nil {
		return stats, err
	}
	estimator, err := bundle.Estimator(cmp.Or(r.estimator, models.Contrastive))
	exact := header.Options.HashBits+header.Options.DropBits == 0
	if err != nil && !(errors.Is(err, models.ErrNoEstimator) && r.estimator == "" && exact) {
		return stats, err
	}
	side, err := r.in.openSide(r.side, bundle, header)
	if err != nil {
		return stats, err
	}
	defer side.Close()
	if err := out.start(eval.ShapeOf(bundle), header.Images); err != nil {
		return stats, err
	}
	update, end := progress("decoding", header.Images)
	r.decoder.Model, r.decoder.Estimator, r.decoder.Progress, r.decoder.Commit = bundle, estimator, update, out.commit
	stats, err = decode(side)
	if end(); err == nil {
		warnReceiver(stats)
		notify("wrote %s to %s", countImages(stats.Images), r.out.name)
	}
	return stats, err
}
