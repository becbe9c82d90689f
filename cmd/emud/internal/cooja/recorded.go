package cooja

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"

	"github.com/emud-testbed/emud/internal/record"
)

// guardRecordedScenario adds an expectation that cannot be met to the scenario in the run's folder, if that lacks the
// file's test or moves. A run of it would otherwise pass, and look like a repetition of this one.
func (d *driver) guardRecordedScenario() error {
	if !d.hasTest() && len(d.file.Mobility) == 0 && len(d.Scenario.Expect) > 0 {
		return nil
	}
	path := filepath.Join(d.run.Dir, record.ScenarioFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	name := fmt.Sprintf("the test and the moves of %s.csc, which this scenario lacks; run that file, or convert it with emud check --resolved", d.file.Name())
	var document, guard yaml.Node
	err = errors.Join(yaml.Unmarshal(text, &document), guard.Encode(map[string]string{"name": name, "check": "false"}))
	if err != nil {
		return err
	}
	list := expectationsIn(document.Content[0])
	list.Content = append(list.Content, &guard)
	if text, err = yaml.Marshal(&document); err != nil {
		return err
	}
	return record.WriteWhole(path, func(w *bufio.Writer) { _, _ = w.Write(text) })
}

// expectationsIn returns the list under a scenario's key "expect". It makes that list if there is none.
func expectationsIn(root *yaml.Node) *yaml.Node {
	list := &yaml.Node{Kind: yaml.SequenceNode}
	for i := 0; i < len(root.Content); i += 2 {
		if root.Content[i].Value != "expect" {
			continue
		}
		switch value := root.Content[i+1]; {
		case value.Kind == yaml.SequenceNode:
			return value
		case value.Tag != "!!null": // a list of one item can be written as just that item
			list.Content = []*yaml.Node{value}
		}
		root.Content[i+1] = list
		return list
	}
	root.Content = append(root.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: "expect"}, list)
	return list
}
