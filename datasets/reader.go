package datasets

import (
	"archive/zip"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"image"
	"io"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/ersc/ersc/datasets/internal/raw"
)

// Limits on what a file's header may claim.
const (
	MaxEdge   = raw.MaxEdge   // the greatest width or height of an image in a set
	MaxImages = raw.MaxImages // the most images in a set
)

// The kinds of error in reading, for [errors.Is].
var (
	ErrAmbiguous error = raw.Ambiguous // the file has several readings, and an option settles it
	ErrDamaged   error = raw.Damaged   // it is cut short, or fails its checksum
	ErrNotImages error = raw.NotImages // it holds something else, or is in a form that is not read
	ErrTooLarge  error = raw.TooLarge  // it is outside the limits
)

// A Shape is the size of an image. Channels is 1 for grey and 3 for RGB.
// Its fields are Width, Height and Channels, in that order.
type Shape raw.Shape

// Size returns the number of bytes in an image.
func (s Shape) Size() int { return raw.Shape(s).Size() }

// String returns the shape as "28x28 grey".
func (s Shape) String() string { return raw.Shape(s).String() }

// A Reader streams a set of images. It checks the end of its file, checksum
// included, before it gives out the last image.
type Reader struct {
	set          *raw.Set
	closers      []io.Closer
	name         string // for errors; may be empty
	notices      *notices
	names, files []string
	lonePicture  bool // the set is one picture, which may take its file's name

	done   int
	stream raw.Stream
}

// FromBytes returns a reader of the whole images in pixels.
func FromBytes(shape Shape, pixels []byte) *Reader {
	return &Reader{set: raw.FromBytes(raw.Shape(shape), pixels), notices: &notices{}}
}

// Shape returns the size of each image.
func (r *Reader) Shape() Shape { return Shape(r.set.Shape) }

// Count returns the number of images, read or not.
func (r *Reader) Count() int { return r.set.Count }

// Names returns the file name of each image, with slashes between any subfolders.
// It is nil unless every image is a picture of its own.
func (r *Reader) Names() []string { return slices.Clone(r.names[:min(len(r.names), r.set.Count)]) }

// Files returns the paths of the files that hold the set, which no output should replace.
func (r *Reader) Files() []string { return slices.Clone(r.files) }

// Read implements [io.Reader].
func (r *Reader) Read(p []byte) (int, error) {
	if r.stream.Next == nil {
		r.stream.Next, r.stream.Size = r.next, r.set.Shape.Size()
	}
	return r.stream.Read(p)
}

func (r *Reader) next(image []byte) error {
	if r.done == r.set.Count {
		return io.EOF
	}
	err := r.set.Next(image)
	r.done++
	if err == nil && r.done == r.set.Count && r.set.Finish != nil {
		err = r.set.Finish()
	}
	return explain(r.name, err)
}

// Close closes the files that the reader opened.
func (r *Reader) Close() (err error) {
	for _, file := range r.closers {
		err = errors.Join(err, file.Close())
	}
	return err
}

// Crop returns a reader of one region of each image, such as the side information.
// It takes the place of r, which must be unread.
func (r *Reader) Crop(region image.Rectangle) (*Reader, error) {
	if region.Empty() || !region.In(image.Rect(0, 0, r.set.Shape.Width, r.set.Shape.Height)) {
		return nil, fmt.Errorf("the region %v is not inside a %v image; use images of the model's size", region, r.set.Shape)
	}
	channels := r.set.Shape.Channels
	cropped := *r
	cropped.set = r.set.Map(raw.Shape{Width: region.Dx(), Height: region.Dy(), Channels: channels}, func(to, from []byte) error {
		for y := region.Min.Y; y < region.Max.Y; y++ {
			to = to[copy(to, from[(y*r.set.Shape.Width+region.Min.X)*channels:][:region.Dx()*channels]):]
		}
		return nil
	})
	return &cropped, nil
}

// notices collects what a user should know about how an input was read.
type notices struct {
	sync.Mutex
	lines []string
	said  map[string]bool
}

// note keeps a text only once, since it may hold for each of many thousand pictures.
func (j job) note(format string, args ...any) {
	j.notices.Lock()
	defer j.notices.Unlock()
	if text := fmt.Sprintf(format, args...); !j.notices.said[text] {
		j.notices.said[text], j.notices.lines = true, append(j.notices.lines, j.subject+text)
	}
}

// within returns the job of reading a file inside j's.
func (j job) within(name string) job {
	if name != "" {
		j.subject += name + ": "
	}
	return j
}

// Notices returns, a line each, the choices that were made in reading: which files
// were taken and passed over, which scale the numbers were taken to have, and so on.
// Most are known once the set is open. Reading may add more, always at the end.
func (r *Reader) Notices() []string {
	r.notices.Lock()
	defer r.notices.Unlock()
	return slices.Clone(r.notices.lines)
}

// list names the first few of many.
func list(names []string) string {
	const shown = 6
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown-1], ", "), len(names)-shown+1)
}

// explain puts a library's error into words with a remedy, after the file's name, if any.
func explain(name string, err error) error {
	_, explained := errors.AsType[raw.Kind](err)
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	switch {
	case err == nil:
		return nil
	case explained:
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		err = raw.Damaged.Errorf("it is cut short, as by a broken download; get it again")
	case corrupt || errors.Is(err, gzip.ErrChecksum) || errors.Is(err, gzip.ErrHeader) || errors.Is(err, zip.ErrChecksum) || errors.Is(err, zip.ErrFormat):
		err = raw.Damaged.Errorf("it is damaged (%w); get it again", err)
	case errors.Is(err, fs.ErrNotExist):
		err = raw.NotImages.Errorf("%w; check the path", fs.ErrNotExist)
	}
	if name != "" {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return err
}
