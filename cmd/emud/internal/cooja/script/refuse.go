package script

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
)

var (
	// memberUse matches a member of an object whose kind is clear from the text.
	memberUse = regexp.MustCompile(`(?:(?:^|[^\w$.])(sim|log)|(getInterfaces)\s*\(\s*\))\s*\.\s*([\w$]+)`)
	// javaUse matches the ways in which a script in Cooja reaches Java's classes and Cooja's windows.
	javaUse = regexp.MustCompile(`(?:^|[^\w$.])((?:java|javax|Java|Packages|org\.contikios|se\.sics|gui)(?:\.[\w$]+)+|(?:importPackage|importClass|JavaImporter|load)\s*\()`)
)

// refuseUnknownCalls reports the unsupported calls that can be seen without running the script. The objects refuse
// the others when the script reaches them.
func (s *source) refuseUnknownCalls() error {
	const maxProblems = 20
	var errs []error
	declared := map[string]bool{}
	refuse := func(offset int, name, problem string) {
		if _, known := declared[name]; !known {
			declared[name] = s.declares(name)
		}
		if !declared[name] && len(errs) < maxProblems {
			errs = append(errs, s.errorAt(offset, "%s", problem))
		}
	}
	var r Runner // only the names of the members are used
	supported := map[string]members{"sim": r.simMembers(), "log": r.logMembers(), "getInterfaces": r.interfaceMembers(nil)}
	for _, match := range memberUse.FindAllStringSubmatchIndex(s.code, -1) {
		object, member := s.code[max(match[2], match[4]):max(match[3], match[5])], s.code[match[6]:match[7]]
		if supported[object][member] == nil && !slices.Contains(objectMethods, member) && len(errs) < maxProblems {
			refuse(match[6], object, unsupported(strings.Replace(object, "getInterfaces", interfacesName, 1), member, supported[object]))
		}
	}
	for _, match := range javaUse.FindAllStringSubmatchIndex(s.code, -1) {
		name := strings.TrimRight(s.code[match[2]:match[3]], "( \t\n")
		if first, _, _ := strings.Cut(name, "."); name != "java.util.Random" {
			refuse(match[2], first, fmt.Sprintf("the script uses %s, which emud does not support, because it has no Java; "+
				"java.util.Random works, and log.append(FILE, TEXT) writes a file", textfile.Clip(name)))
		}
	}
	return errors.Join(errs...)
}

// declares reports whether the script seems to give a name a meaning of its own.
func (s *source) declares(name string) bool {
	name = regexp.QuoteMeta(name)
	return regexp.MustCompile(`\b(var|let|const|function)\s+` + name + `\b|[^\w$.]` + name + `\s*=[^=]|\bfunction\b[\w$\s]*\([\w$\s,]*\b` + name + `\b`).MatchString(s.code)
}

func unsupported(object, member string, supported members) string {
	return fmt.Sprintf("the script uses %s.%s, which emud does not support%s", object, textfile.Clip(member),
		textfile.DidYouMean(member, slices.Sorted(maps.Keys(supported))))
}
