"""Names the likely cause of a YAML syntax error."""

import re

import yaml

MAX_DEPTH = 32
TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep. Check the brackets"

# Tried in order on the line where the parser stopped, then on the line before.
_CAUSES = [
    (r"^ *\t", "a tab indents this line. Indent with spaces"),
    (r"^(<{7}|={7}|>{7})", "a merge conflict is marked here. Resolve it"),
    (r"^```", "a Markdown fence is not YAML. Remove this line"),
    (r'"[^"]*\\[^"]*"', "a backslash in double quotes starts an escape. Use single quotes or /"),
    (r"^[\s-]*[\w.]+:[^\s]", "the colon has no space after it. Write key: value"),
    (r"^[\s-]*[\w.]+\s*=", "a key is set with a colon, not with =. Write key: value"),
    (r"^\s*-[A-Za-z]", "the dash has no space after it. Write - key: value"),
    (r"^[^#]*[“”„‘’]", 'typographic quotes do not protect text. Use straight ones: "'),
    (r"^[^#]*: +[%@`*&!|>]", "this value starts with a sign that YAML reserves. Put it in quotes"),
    (r"^[^#{\"']*: [^#{\"']*: ", "the value holds a colon. Put it in quotes, or one key on a line"),
]


def explain_syntax_error(error: yaml.MarkedYAMLError, text: str) -> tuple[int, str]:
    """The line of the fault, counted from 1, and its cause and fix."""
    lines = text.split("\n")
    stopped = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    started = min(error.context_mark.line if error.context_mark else stopped, stopped)
    context = error.context or ""
    if "nesting" in (error.problem or ""):  # The scanner looks ahead, and has its own limit.
        return stopped + 1, TOO_DEEP
    suspects = [started] if "simple key" in context else [stopped, max(stopped - 1, 0)]
    for index in suspects:
        for pattern, cause in _CAUSES:
            if re.search(pattern, lines[index][:200]):
                return index + 1, cause
    if "quoted scalar" in context:
        return started + 1, "a quote opens here and is not closed. Close it"
    if "flow" in context:
        return started + 1, (
            "the brackets here are not closed, or lack a comma. "
            "Inside brackets, put quotes around text that holds any of , : [ ] { } %"
        )
    if "simple key" in context:
        return started + 1, "this line has no key. Write key: value, or start a comment with #"
    return stopped + 1, (
        f"not valid YAML ({error.problem}). "
        "Check that the keys of one section are indented alike, and that each has its colon"
    )
