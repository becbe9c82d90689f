package keys

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/emud-testbed/emud/internal/textfile"
)

// maxSeconds is 20 years, so that sums of a few times stay inside a time.Duration.
const maxSeconds = 20 * 365 * 86400

// setScalar reads text into v. It leaves v as it was on an error.
func setScalar(v reflect.Value, text string, f *field, dir string) error {
	switch {
	case v.Type() == fileType:
		path, err := Locate(dir, text)
		if err == nil {
			v.SetString(path)
		}
		return err
	case v.Kind() == reflect.String:
		return setString(v, text, f)
	case v.Kind() == reflect.Bool:
		switch strings.ToLower(strings.TrimSpace(text)) {
		case "true", "yes", "on":
			v.SetBool(true)
		case "false", "no", "off":
			v.SetBool(false)
		default:
			return fmt.Errorf("%q is neither true nor false", textfile.Clip(text))
		}
		return nil
	case v.CanUint():
		base := 10
		if text = strings.ToLower(strings.TrimSpace(text)); strings.HasPrefix(text, "0x") {
			base = 0
		}
		u, err := strconv.ParseUint(text, base, 64)
		if err != nil {
			return fmt.Errorf("%q is not a whole number from 0 to 2^64-1", textfile.Clip(text))
		}
		v.SetUint(u)
		return nil
	}
	x, err := f.forType(v.Type()).number(text)
	switch {
	case err != nil:
		return err
	case v.Type() == durationType:
		v.SetInt(int64(math.Round(x * float64(time.Second))))
	case v.CanFloat():
		v.SetFloat(x)
	case math.Abs(x-math.Round(x)) > 1e-6 || math.Abs(x) > 1<<53 || v.OverflowInt(int64(x)):
		return fmt.Errorf("%s is not a whole number of a usable size", textfile.Clip(text))
	default:
		v.SetInt(int64(math.Round(x)))
	}
	return nil
}

// forType adds the tags that a type implies: a duration is in seconds, and by default must not be negative.
func (f *field) forType(t reflect.Type) *field {
	if t != durationType {
		return f
	}
	g := *f
	g.unit, g.max = "s", min(g.max, maxSeconds)
	if math.IsInf(g.min, -1) && math.IsInf(g.above, -1) {
		g.min = 0
	}
	if g.above == 0 {
		g.above = 0.5e-9 // the smallest value that rounds to one nanosecond
	}
	g.min = max(g.min, -maxSeconds)
	return &g
}

func (f *field) number(text string) (float64, error) {
	words := ""
	for _, w := range f.words {
		if strings.EqualFold(strings.TrimSpace(text), w.text) {
			return w.value, nil
		}
		words += " or " + w.text
	}
	x, err := Quantity(text, f.unit)
	if err != nil && words != "" {
		err = fmt.Errorf("%w; give a number%s", err, words)
	}
	bound := func(b float64) string {
		s := strconv.FormatFloat(math.Round(b*1e8)/1e8, 'f', -1, 64)
		if f.unit != "" && f.unit != "ratio" {
			s += " " + strings.TrimPrefix(f.unit, "1")
		}
		return s
	}
	text = textfile.Clip(text)
	switch {
	case err != nil:
		return 0, err
	case math.IsInf(x, 0):
		return 0, fmt.Errorf("%s is too large", text)
	case x <= f.above:
		return 0, fmt.Errorf("%s is too low; it must be above %s", text, bound(f.above))
	case x < f.min:
		return 0, fmt.Errorf("%s is too low; the minimum is %s", text, bound(f.min))
	case x > f.max:
		return 0, fmt.Errorf("%s is too high; the maximum is %s", text, bound(f.max))
	}
	return x, nil
}

func setString(v reflect.Value, text string, f *field) error {
	if strings.Contains(text, "\x00") {
		return fmt.Errorf("%q contains a NUL character; remove it", textfile.Clip(text))
	}
	for _, choice := range f.enum {
		if textfile.Fold(choice) == textfile.Fold(text) {
			v.SetString(choice)
			return nil
		}
	}
	if len(f.enum) > 0 {
		return fmt.Errorf("%q is not known%s", textfile.Clip(text), textfile.DidYouMean(text, f.enum))
	}
	v.SetString(text)
	return nil
}

// Locate resolves a file name relative to dir. It returns an error if the file does not exist.
func Locate(dir, name string) (string, error) {
	if name == "" {
		return "", fmt.Errorf("the file's name is empty")
	}
	path := name
	if rest, ok := strings.CutPrefix(name, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			path = filepath.Join(home, rest)
		}
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	_, err := os.Stat(path)
	if err == nil {
		return path, nil
	}
	if !os.IsNotExist(err) {
		return "", textfile.FileError(name, err)
	}
	if strings.Contains(name, `\`) { // written on Windows
		return Locate(dir, strings.ReplaceAll(name, `\`, "/"))
	}
	entries, _ := os.ReadDir(filepath.Dir(path))
	var names []string
	for _, e := range entries {
		names = append(names, e.Name())
	}
	if suggestion, ok := textfile.Nearest(filepath.Base(path), names); ok {
		return "", fmt.Errorf("there is no file %s; did you mean %q?", path, filepath.Join(filepath.Dir(name), suggestion))
	}
	return "", fmt.Errorf("there is no file %s; paths are relative to the scenario's folder", path)
}
