// A string in Cooja's JavaScript engine also has the methods of java.lang.String.
Object.entries({
  contains(part) { return this.includes(part); },
  equals(other) { return typeof other === "string" && String(this) === other; },
  equalsIgnoreCase(other) { return typeof other === "string" && this.toLowerCase() === other.toLowerCase(); },
  isEmpty() { return this.length === 0; },
  matches(pattern) { return new RegExp("^(?:" + pattern + ")$").test(this); },
  // Unlike JavaScript's own replaceAll, Java's takes a regular expression as a string.
  replaceAll(pattern, text) { return this.replace(new RegExp(pattern, "g"), text); },
  replaceFirst(pattern, text) { return this.replace(new RegExp(pattern), text); },
}).forEach(([name, value]) => Object.defineProperty(String.prototype, name, { value, writable: true, configurable: true }));
