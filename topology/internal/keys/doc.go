// Package keys reads YAML into tagged structs. The same structs give the format, its JSON Schema and its errors.
//
// A field is a key if it has a key tag. The keys of an embedded struct count as the outer struct's own.
//
//	key:"speed"            the key's name
//	doc:"Ground speed."    one sentence for the schema; every key has one
//	unit:"m/s"             the unit of plain numbers; strings may carry another of its kind (see units.go)
//	min:"0" max:"9"        inclusive bounds; above:"0" is exclusive
//	enum:"a,b"             the words that a string may be, in any case
//	words:"auto=-1"        words that stand for numbers
//	default:"5"            the value if the key is left out, as YAML
//	is:"required"          the key must be there
//	is:"short"             a lone value in place of the whole map goes to this key: "antenna: dipole".
//	                       If several keys are short, it goes to the first that takes its form (text or list)
//	is:"raw"               the text may hold a ${...} that is no var
//
// A field is a bool, string, int, int64, uint64, float64, time.Duration, File, mobility.Vec, struct, array, slice
// (a lone value is a list of one), Dict, or a pointer to one of these that stays nil if the key is left out. Tags
// on a list apply to its items. A field of type At or Later takes any value, to be decoded later. An embedded
// At is set to the struct's own place in the file, so that later checks can name their line.
package keys
