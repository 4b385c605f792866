-- A run stored in format 3. Every later release must open it, so never write this file again.
BEGIN TRANSACTION;
CREATE TABLE alerts (alert TEXT PRIMARY KEY);
CREATE TABLE answers (profile TEXT, digest BLOB, answer TEXT, PRIMARY KEY (profile, digest));
INSERT INTO "answers" VALUES('default',X'23EB59FA3EC3A78D361818F4651C9EA4','answer: False
rows.words: [(''insert'', {''token'': ''<masked>'', ''word'': ''a''})]');
INSERT INTO "answers" VALUES('default',X'4E6A5915528A4C5D86A7148E2E8AAE47','answer: True
rows.words: [(''insert'', {''token'': ''<masked>'', ''word'': ''bb''})]');
CREATE TABLE blocks (block INTEGER PRIMARY KEY, file TEXT, first_line INT, last_line INT, lines_json TEXT);
INSERT INTO "blocks" VALUES(0,'tally.py',1,5,'[1, 2, 5]');
INSERT INTO "blocks" VALUES(1,'tally.py',6,6,'[6]');
INSERT INTO "blocks" VALUES(2,'tally.py',7,7,'[7]');
INSERT INTO "blocks" VALUES(3,'tally.py',8,8,'[8]');
CREATE TABLE checkpoints (profile TEXT, inputs INT, executions_json TEXT, PRIMARY KEY (profile, inputs));
INSERT INTO "checkpoints" VALUES('default',1,'[0, 1, 1, 1]');
INSERT INTO "checkpoints" VALUES('default',2,'[0, 2, 2, 2]');
INSERT INTO "checkpoints" VALUES('default',5,'[0, 5, 5, 5]');
CREATE TABLE chunks (profile TEXT, start INT, size INT, excluded INT, depth_limited INT, counted_inputs INT, fresh_cells INT, excluded_bits BLOB, PRIMARY KEY (profile, start));
INSERT INTO "chunks" VALUES('default',0,5,0,0,5,4,X'7801030000000001');
CREATE TABLE counts (profile TEXT, block INT, executions INT, squares REAL, inputs_reached INT, first_input INT, import_executions INT, import_inputs INT, PRIMARY KEY (profile, block));
INSERT INTO "counts" VALUES('default',0,0,0.0,0,-1,5,5);
INSERT INTO "counts" VALUES('default',1,5,5.0,5,0,0,0);
INSERT INTO "counts" VALUES('default',2,5,5.0,5,0,0,0);
INSERT INTO "counts" VALUES('default',3,5,5.0,5,0,0,0);
CREATE TABLE editions (edition TEXT PRIMARY KEY, json TEXT);
INSERT INTO "editions" VALUES('c42c33229de6b1e4e5b8','[{"pfail": "0.3.0", "Python": "3.11.7", "an installed package": "fca7b9aae8a758cdf60954e1e5d503b114d58bd11d8a9bc00508e3bd4dd2fe5f", "the study": "b0580ce24fbcf0f5651a", "pytest''s configuration": "None [''anyio'', ''hypothesis'', ''pytest-cov'', ''pytest-xdist'', ''pytest-xdist'']", "code that runs on import": "a74a05e670576f763d09"}, {"tally.py:add": "9f47b6a1ac07f1f9a51d"}, {"test_tally.py::test_long": "10ce290e72c10d786f30"}]');
CREATE TABLE exclusions (profile TEXT, input_index INT, input TEXT, outcome TEXT);
CREATE TABLE failures (profile TEXT, fault INT, start INT, bits BLOB, PRIMARY KEY (profile, fault, start));
INSERT INTO "failures" VALUES('default',0,0,X'78010B000000510051');
INSERT INTO "failures" VALUES('default',1,0,X'78014B000000610061');
CREATE TABLE faults (fault INTEGER PRIMARY KEY, id TEXT, summary TEXT, origin TEXT, provenance TEXT, file TEXT, line INT, block INT, diff TEXT);
INSERT INTO "faults" VALUES(0,'case','Capitals are kept','catalogue','','tally.py',7,2,'--- a/tally.py
+++ b/tally.py
@@ -5,4 +5,4 @@
 def add(word):
     with sqlite3.connect("words.db") as database:
-        database.execute("INSERT INTO words VALUES (?, ?)", [word.lower(), secrets.token_hex(4)])
+        database.execute("INSERT INTO words VALUES (?, ?)", [word, secrets.token_hex(4)])
     return len(word) > 1
');
INSERT INTO "faults" VALUES(1,'short','','catalogue','','tally.py',8,3,'--- a/tally.py
+++ b/tally.py
@@ -6,3 +6,3 @@
     with sqlite3.connect("words.db") as database:
         database.execute("INSERT INTO words VALUES (?, ?)", [word.lower(), secrets.token_hex(4)])
-    return len(word) > 1
+    return len(word) < 1
');
CREATE TABLE files (name TEXT PRIMARY KEY, path TEXT, text TEXT);
INSERT INTO "files" VALUES('tally.py','/srv/tally/tally.py','import secrets
import sqlite3


def add(word):
    with sqlite3.connect("words.db") as database:
        database.execute("INSERT INTO words VALUES (?, ?)", [word.lower(), secrets.token_hex(4)])
    return len(word) > 1
');
CREATE TABLE footprint (kind TEXT, name_json TEXT, digest TEXT, PRIMARY KEY (kind, name_json));
INSERT INTO "footprint" VALUES('variable','"PYTHONASYNCIODEBUG"','missing');
CREATE TABLE labels (fault INTEGER PRIMARY KEY, kind TEXT, statement INT, ignored INT);
INSERT INTO "labels" VALUES(0,'',7,0);
INSERT INTO "labels" VALUES(1,'',8,0);
CREATE TABLE notes (note TEXT PRIMARY KEY);
CREATE TABLE plans (profile TEXT PRIMARY KEY, patterns_json TEXT);
CREATE TABLE profiles (profile TEXT UNIQUE, generator TEXT, settings_json TEXT, independent INT, fingerprints_json TEXT);
INSERT INTO "profiles" VALUES('default','recording calls.jsonl (5 calls, in order)','{}',0,'[["e3ba0e175d08551b", "23eb59fa3ec3a78d"], ["f81edcdf7953173f", "4e6a5915528a4c5d"], ["ccf21a8fa96487d1", "b563ee515263df7c"], ["d1dee93a7fce4231", "2339a1f8286fc7e7"], ["e3ba0e175d08551b", "b22aa2b6670d8db1"]]');
CREATE TABLE protection (sentence TEXT PRIMARY KEY);
INSERT INTO "protection" VALUES('Builds ran in private copies, held there by an audit hook, Landlock and seccomp.');
CREATE TABLE results (profile TEXT, fault INT, wrong INT, crashed INT, hung INT, imports INT, last_failure INT, PRIMARY KEY (profile, fault));
INSERT INTO "results" VALUES('default',0,2,0,0,1,3);
INSERT INTO "results" VALUES('default',1,2,0,0,1,2);
CREATE TABLE set_apart (fault INTEGER PRIMARY KEY, reason TEXT);
CREATE TABLE settings (key TEXT PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "settings" VALUES('study_file','"/srv/tally/s.toml"');
INSERT INTO "settings" VALUES('available','{"default": 5}');
INSERT INTO "settings" VALUES('ordered','{"endpoints": ["tally:add", "tally:add", "tally:add", "tally:add", "tally:add"], "groups": [0, 0, 1, 1, 2], "group_word": "stretch", "compared": 5, "differing": 0, "first_difference": "", "notes": [], "alerts": []}');
INSERT INTO "settings" VALUES('name','"s"');
INSERT INTO "settings" VALUES('study_text','"[subject]\ncall = \"tally:add\"\noffline = true\n\n[generator]\ncalls = \"calls.jsonl\"\n\n[faults]\ncatalogue = \"faults.toml\"\n[tests]\npytest=[]\n"');
INSERT INTO "settings" VALUES('command','["pfail", "run", "s.toml", "--inputs", "3000", "--seed", "0"]');
INSERT INTO "settings" VALUES('seed','0');
INSERT INTO "settings" VALUES('inputs','3000');
INSERT INTO "settings" VALUES('counter','"probes"');
INSERT INTO "settings" VALUES('exhaustive','false');
INSERT INTO "settings" VALUES('stop_after','null');
INSERT INTO "settings" VALUES('versions','{"pfail": "0.3.0", "python": "3.11.7", "platform": "Linux x86_64", "coverage": "7.18.0", "lark": "1.3.1", "numpy": "2.4.6", "scipy": "1.17.1"}');
INSERT INTO "settings" VALUES('identity','{"source": "ab7d3afafe303424a882ff3080eda3bf3ba90eae8a7e5087e433954f4f3ed5b4", "subject": "02e381f21ac6807b49079ea299985d17d425430dbc3d732f619021608b308d1f", "profiles": "default", "generator": "6949be041e823ea03d85f44993befb808277b0af7a701b016ff26598b125f279", "seed": "0", "faults": "da0cbcbde66118a9f9dc2e9e76b639563e04a0b6f8e11aab0b91595e4941e155", "limits": "9c502b7ee59690130d78e9cc9149e952408676fbcdfb7d824818f7db1b3e8458", "--counter": "probes", "--exhaustive": "False", "--stop-after": "None", "installed packages": "fca7b9aae8a758cdf60954e1e5d503b114d58bd11d8a9bc00508e3bd4dd2fe5f", "Python version": "3.11.7", "pfail version": "0.3.0"}');
INSERT INTO "settings" VALUES('left_out','[]');
INSERT INTO "settings" VALUES('careful','null');
INSERT INTO "settings" VALUES('conditions','{"effects": [], "clock": null, "rights": [[], [], []], "careful": null, "answers_vary": false, "draws_at_random": false}');
INSERT INTO "settings" VALUES('finished','3000');
INSERT INTO "settings" VALUES('meaning','"dbda3300d01351b8a541"');
INSERT INTO "settings" VALUES('frames','"d9a252fbe60a45bf7d6c"');
INSERT INTO "settings" VALUES('functions','["9f47b6a1ac07f1f9a51d"]');
INSERT INTO "settings" VALUES('signatures','["1b3a1b09dd4c9123c613", "34f3a75e1153b6f4879b"]');
INSERT INTO "settings" VALUES('rests','{"1b3a1b09dd4c9123c613": "1"}');
INSERT INTO "settings" VALUES('rests_inputs','3000');
CREATE TABLE shortest (profile TEXT, fault INT, size INT, input_index INT, input TEXT, expected TEXT, actual TEXT, PRIMARY KEY (profile, fault));
INSERT INTO "shortest" VALUES('default',0,8,3,'add(''C'')','rows.words: [(''insert'', {''token'': ''<masked>'', ''word'': ''c''})]','rows.words: [(''insert'', {''token'': ''<masked>'', ''word'': ''C''})]');
INSERT INTO "shortest" VALUES('default',1,9,1,'add(''Bb'')','answer: True','answer: False');
CREATE TABLE suite (tests INT, notes_json TEXT);
INSERT INTO "suite" VALUES(1,'[]');
CREATE TABLE suite_blocks (block INTEGER PRIMARY KEY, tests INT);
INSERT INTO "suite_blocks" VALUES(0,0);
INSERT INTO "suite_blocks" VALUES(1,1);
INSERT INTO "suite_blocks" VALUES(2,1);
INSERT INTO "suite_blocks" VALUES(3,1);
CREATE TABLE suite_faults (fault INTEGER PRIMARY KEY, status TEXT);
INSERT INTO "suite_faults" VALUES(0,'missed');
INSERT INTO "suite_faults" VALUES(1,'caught');
CREATE TABLE suite_footprint (kind TEXT, name_json TEXT, digest TEXT, PRIMARY KEY (kind, name_json));
INSERT INTO "suite_footprint" VALUES('variable','"EXECNET_DEBUG"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/srv/tools/env/lib/python3.11"','d');
INSERT INTO "suite_footprint" VALUES('variable','"PYTEST_PLUGINS"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"LC_MESSAGES"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"HEROKU_TEST_RUN_ID"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"LANG"','1b71b7efaa1033bd562d51188eeed74f');
INSERT INTO "suite_footprint" VALUES('variable','"TF_BUILD"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/opt/python/lib"','d');
INSERT INTO "suite_footprint" VALUES('variable','"PY_COLORS"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/srv/tools/env"','d');
INSERT INTO "suite_footprint" VALUES('variable','"PY_IGNORE_IMPORTMISMATCH"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"HYPOTHESIS_EXPERIMENTAL_OBSERVABILITY_CHOICES"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"TOX_ENV_DIR"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"HYPOTHESIS_EXTEND_INITIALIZATION"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"_ARGCOMPLETE"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"CIRCLECI"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"__TOX_ENVIRONMENT_VARIABLE_ORIGINAL_CI"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"CIRRUS_CI"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/opt/b"','d');
INSERT INTO "suite_footprint" VALUES('variable','"GITLAB_CI"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/srv/tools"','d');
INSERT INTO "suite_footprint" VALUES('variable','"PYTHONUSERBASE"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"COLUMNS"','missing');
INSERT INTO "suite_footprint" VALUES('file','".pytest_cache/v/cache/lastfailed"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"PYTHONTZPATH"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"bamboo.buildKey"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"LANGUAGE"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"LC_ALL"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/opt/python"','d');
INSERT INTO "suite_footprint" VALUES('variable','"TEAMCITY_VERSION"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/opt"','d');
INSERT INTO "suite_footprint" VALUES('variable','"PYTEST_DISABLE_PLUGIN_AUTOLOAD"','missing');
INSERT INTO "suite_footprint" VALUES('file','"/opt/python/lib/python311.zip"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"GITHUB_ACTIONS"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"_PYTHON_PROJECT_BASE"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"HOME"','02fa946539d1a837f40c9f1c9576e4fc');
INSERT INTO "suite_footprint" VALUES('variable','"PYTEST_CURRENT_TEST"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"FORCE_COLOR"','missing');
INSERT INTO "suite_footprint" VALUES('variable','""','d41cb61cb57609ae22ad39181746258f');
INSERT INTO "suite_footprint" VALUES('variable','"BUILDKITE"','missing');
INSERT INTO "suite_footprint" VALUES('file','".pytest_cache/v/cache/nodeids"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"PYTEST_VERSION"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"HYPOTHESIS_INTERNAL_COVERAGE"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"HYPOTHESIS_NO_PLUGINS"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"CI"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"HYPOTHESIS_EXPERIMENTAL_OBSERVABILITY_NOCOVER"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"PYTEST_ADDOPTS"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"_PYTHON_SYSCONFIGDATA_NAME"','missing');
INSERT INTO "suite_footprint" VALUES('variable','"NO_COLOR"','missing');
INSERT INTO "suite_footprint" VALUES('file','"words.db"','ca6470299dd4f3513ed1d4eb3cbafee2');
INSERT INTO "suite_footprint" VALUES('variable','"CODEBUILD_BUILD_ID"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/opt/a"','d');
INSERT INTO "suite_footprint" VALUES('path','"/srv/tools/env/lib"','d');
INSERT INTO "suite_footprint" VALUES('variable','"PYTEST_DEBUG"','missing');
INSERT INTO "suite_footprint" VALUES('path','"/srv/w"','d');
INSERT INTO "suite_footprint" VALUES('path','"words.db"','-');
INSERT INTO "suite_footprint" VALUES('variable','"LINES"','missing');
CREATE TABLE suite_settings (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE unseen (profile TEXT, block INT, PRIMARY KEY (profile, block));
CREATE TABLE verdicts (id_json TEXT PRIMARY KEY, edition TEXT, basis BLOB, json TEXT);
INSERT INTO "verdicts" VALUES('"short"','c42c33229de6b1e4e5b8',X'780163040000020002','["34f3a75e1153b6f4879b", [["test_tally.py::test_long"], "failure"], [], false, null]');
CREATE TABLE weighted_counts (profile TEXT PRIMARY KEY, sums BLOB);
CREATE TABLE weights (profile TEXT, start INT, weights BLOB, PRIMARY KEY (profile, start));
COMMIT;
PRAGMA application_id = 1885757804;
PRAGMA user_version = 3;
