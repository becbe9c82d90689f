package topology

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/emud-testbed/emud/topology/internal/keys"
)

func readFiles(t *testing.T, patterns ...string) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, pattern := range patterns {
		files, err := filepath.Glob(pattern)
		if err != nil || files == nil {
			t.Fatalf("%s: no files: %v", pattern, err)
		}
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			texts[file] = string(text)
		}
	}
	return texts
}

// validator returns a function that checks a scenario against the schema, as an editor would.
func validator(t *testing.T) func(text string) error {
	t.Helper()
	doc, err := jsonschema.UnmarshalJSON(bytes.NewReader(Schema()))
	if err != nil {
		t.Fatal(err)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("emud.json", doc); err != nil {
		t.Fatal(err)
	}
	schema := compiler.MustCompile("emud.json")
	return func(text string) error {
		var value any
		if err := yaml.Unmarshal(new(keys.Report).Parse([]byte(text)).YAML(), &value); err != nil {
			return err
		}
		return schema.Validate(value)
	}
}

func TestSchemaAcceptsTheExamples(t *testing.T) {
	validate := validator(t)
	for file, text := range readFiles(t, "../examples/*.yaml", "testdata/whole.yaml") {
		if err := validate(text); err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
	if err := validate("x-radio: {power: 0}\nnodes: {a: }"); err != nil {
		t.Error(err)
	}
	for _, text := range []string{
		"name: x", "nodes: {a: }\nnode: 1", "nodes: {a: {radio: {chanel: 1}}}", "nodes: {a: {radio: {chip: cc1}}}",
		"nodes: {a: {count: many}}", "nodes: {a: {count: -1}}", "nodes: {a: {position: [1]}}", "nodes: {a: }\nevents: [{at: 1}]",
	} {
		if validate(text) == nil {
			t.Errorf("the schema accepts %q", text)
		}
	}
}

func TestTheManualsScenariosLoad(t *testing.T) {
	validate, page := validator(t), readFiles(t, "../docs/scenario.md")["../docs/scenario.md"]
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(page, -1)
	if blocks == nil {
		t.Fatal("the page has no scenarios")
	}
	for _, block := range blocks {
		same(t, "warnings", goodScenario(t, block[1]).Warnings, nil)
		if err := validate(block[1]); err != nil {
			t.Error(err)
		}
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	type object struct {
		Properties map[string]struct{ Description string }
		Defs       map[string]object `json:"$defs"`
	}
	var root object
	if err := json.Unmarshal(Schema(), &root); err != nil {
		t.Fatal(err)
	}
	root.Defs["the top level"] = object{Properties: root.Properties}
	pages := readFiles(t, "../docs/*.md")
	maps.DeleteFunc(pages, func(file, _ string) bool {
		return !slices.Contains([]string{"scenario.md", "mobility.md", "channel.md", "antennas.md"}, filepath.Base(file))
	})
	manual := strings.Join(slices.Collect(maps.Values(pages)), "")
	for name, o := range root.Defs {
		for key, p := range o.Properties {
			if p.Description == "" || strings.HasPrefix(p.Description, " ") {
				t.Errorf("%s of %s has no doc tag", key, name)
			}
			if !strings.Contains(manual, "`"+key+"`") && !strings.Contains(manual, "`"+key+":") {
				t.Errorf("%s of %s is not in the manual", key, name)
			}
		}
	}
}
