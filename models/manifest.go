package models

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
)

const (
	manifestFile  = "manifest.json"
	formatVersion = 1

	maxEdge      = 1024
	maxBlockSize = 12 // the most dimensions that the search takes at once
	maxSlices    = 255
)

// A Manifest is a bundle's manifest.json. docs/bundles.md describes the fields.
type Manifest struct {
	FormatVersion int    `json:"format_version"`
	Name          string `json:"name"`
	Image         struct {
		Channels int `json:"channels"`
		Height   int `json:"height"`
		Width    int `json:"width"`
	} `json:"image"`
	Side struct {
		Top    int `json:"top"`
		Left   int `json:"left"`
		Height int `json:"height"`
		Width  int `json:"width"`
	} `json:"side"`
	LatentSize     int             `json:"latent_size"`
	ImagesPerBlock int             `json:"images_per_block"`
	Slices         []int           `json:"slices"`
	DarkBackground bool            `json:"dark_background"`
	Training       json.RawMessage `json:"training,omitempty"`
}

func parseManifest(data []byte) (m Manifest, err error) {
	if err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\uFEFF")), &m); err != nil {
		return m, fmt.Errorf("is not a manifest (%v); mend it, or export the bundle again", err)
	}
	within := func(start, size, limit int) bool {
		return start >= 0 && size >= 1 && size <= limit && start <= limit-size
	}
	sum := 0
	for _, size := range m.Slices {
		sum += min(max(size, 0), maxBlockSize+1)
	}
	switch image, side := m.Image, m.Side; {
	case m.FormatVersion > formatVersion:
		return m, fmt.Errorf("has format_version %d, and this ersc reads up to %d; upgrade ersc", m.FormatVersion, formatVersion)
	case m.FormatVersion < 1:
		return m, fmt.Errorf("has no format_version; set it to %d", formatVersion)
	case image.Channels != 1 && image.Channels != 3 || !within(0, image.Height, maxEdge) || !within(0, image.Width, maxEdge):
		return m, fmt.Errorf("has the image %+v; give 1 or 3 channels, and sides of 1 to %d pixels", image, maxEdge)
	case !within(side.Top, side.Height, image.Height) || !within(side.Left, side.Width, image.Width) ||
		side.Height == image.Height && side.Width == image.Width:
		return m, fmt.Errorf("has the side %+v; give a rectangle that is a proper part of the image", side)
	case !within(0, len(m.Slices), maxSlices) || !within(0, m.ImagesPerBlock, maxBlockSize) ||
		slices.Min(m.Slices) < 1 || slices.Max(m.Slices) > maxBlockSize/m.ImagesPerBlock:
		return m, fmt.Errorf("has slices %v and images_per_block %d; give 1 to %d slices, so that a block has 1 to %d dimensions",
			m.Slices, m.ImagesPerBlock, maxSlices, maxBlockSize)
	case sum != m.LatentSize:
		return m, fmt.Errorf("has latent_size %d, but slices %v add up to %d; set both to the encoder's latent size", m.LatentSize, m.Slices, sum)
	}
	return m, nil
}
