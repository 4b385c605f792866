-- A run stored in format 2. Every later release must open it, so never write this file again.
BEGIN TRANSACTION;
CREATE TABLE alerts (alert TEXT PRIMARY KEY);
CREATE TABLE answers (profile TEXT, digest BLOB, answer TEXT, PRIMARY KEY (profile, digest));
INSERT INTO "answers" VALUES('use',X'7B97CFC9BCFB3ECDCED94BAC73C8B23A','2');
INSERT INTO "answers" VALUES('use',X'A3EDF66E997348671F87B46941B15AD6','0');
CREATE TABLE blocks (block INTEGER PRIMARY KEY, file TEXT, first_line INT, last_line INT, lines_json TEXT);
INSERT INTO "blocks" VALUES(0,'subject.py',1,1,'[1]');
INSERT INTO "blocks" VALUES(1,'subject.py',2,2,'[2]');
INSERT INTO "blocks" VALUES(2,'subject.py',3,3,'[3]');
INSERT INTO "blocks" VALUES(3,'subject.py',4,4,'[4]');
CREATE TABLE checkpoints (profile TEXT, inputs INT, executions_json TEXT, PRIMARY KEY (profile, inputs));
INSERT INTO "checkpoints" VALUES('use',1,'[0, 1, 0, 1]');
INSERT INTO "checkpoints" VALUES('use',2,'[0, 2, 1, 1]');
INSERT INTO "checkpoints" VALUES('use',5,'[0, 5, 1, 4]');
INSERT INTO "checkpoints" VALUES('use',10,'[0, 10, 4, 6]');
INSERT INTO "checkpoints" VALUES('use',20,'[0, 20, 7, 13]');
INSERT INTO "checkpoints" VALUES('use',50,'[0, 50, 18, 32]');
CREATE TABLE chunks (profile TEXT, start INT, size INT, excluded INT, depth_limited INT, counted_inputs INT, fresh_cells INT, excluded_bits BLOB, PRIMARY KEY (profile, start));
INSERT INTO "chunks" VALUES('use',0,48,0,0,24,4,X'7801030000000001');
INSERT INTO "chunks" VALUES('use',48,12,0,0,0,0,X'7801030000000001');
CREATE TABLE counts (profile TEXT, block INT, executions INT, squares REAL, inputs_reached INT, first_input INT, import_executions INT, import_inputs INT, PRIMARY KEY (profile, block));
INSERT INTO "counts" VALUES('use',0,0,0.0,0,-1,60,60);
INSERT INTO "counts" VALUES('use',1,60,60.0,60,0,0,0);
INSERT INTO "counts" VALUES('use',2,22,22.0,22,1,0,0);
INSERT INTO "counts" VALUES('use',3,38,38.0,38,0,0,0);
CREATE TABLE exclusions (profile TEXT, input_index INT, input TEXT, outcome TEXT);
CREATE TABLE failures (profile TEXT, fault INT, start INT, bits BLOB, PRIMARY KEY (profile, fault, start));
INSERT INTO "failures" VALUES('use',0,0,X'7801730D74090C090400063501D1');
INSERT INTO "failures" VALUES('use',1,0,X'7801DBB56ED5AAEE75000E3203F6');
INSERT INTO "failures" VALUES('use',0,48,X'78010B09000000FA00A5');
INSERT INTO "failures" VALUES('use',1,48,X'78015BDD000001D8012C');
CREATE TABLE faults (fault INTEGER PRIMARY KEY, id TEXT, summary TEXT, origin TEXT, provenance TEXT, file TEXT, line INT, block INT, diff TEXT);
INSERT INTO "faults" VALUES(0,'rare','Wrong for zzz','catalogue','','subject.py',3,2,'--- a/subject.py
+++ b/subject.py
@@ -1,4 +1,4 @@
 def f(text):
     if text == "zzz":
-        return 0
+        return 1
     return text.count("a")
');
INSERT INTO "faults" VALUES(1,'common','Counts b','catalogue','','subject.py',4,3,'--- a/subject.py
+++ b/subject.py
@@ -2,3 +2,3 @@
     if text == "zzz":
         return 0
-    return text.count("a")
+    return text.count("b")
');
CREATE TABLE files (name TEXT PRIMARY KEY, path TEXT, text TEXT);
INSERT INTO "files" VALUES('subject.py','/study/subject.py','def f(text):
    if text == "zzz":
        return 0
    return text.count("a")
');
CREATE TABLE notes (note TEXT PRIMARY KEY);
CREATE TABLE plans (profile TEXT PRIMARY KEY, patterns_json TEXT);
INSERT INTO "plans" VALUES('use','[[[[8, 2, 2], []], false, 1.0], [[0, [[8, 2, 2], [8, 2, 2], [8, 2, 2]]], false, 3.0]]');
CREATE TABLE profiles (profile TEXT UNIQUE, generator TEXT, settings_json TEXT, independent INT, fingerprints_json TEXT);
INSERT INTO "profiles" VALUES('use','grammar g.lark','{"c": {"z": 0.02}}',1,'[["b351cea34b8fad6d", "a3edf66e99734867"], ["868f5614256d40ef", "3e51eed793c6173b"], ["463439afefd932c8", "7b97cfc9bcfb3ecd"], ["f87034b3c9ca7cef", "c784e53697d4aa0f"], ["e62531b408796108", "3e51eed793c6173b"], ["8b405aba087f285e", "3e51eed793c6173b"], ["e62531b408796108", "3e51eed793c6173b"], ["e62531b408796108", "3e51eed793c6173b"], ["463439afefd932c8", "7b97cfc9bcfb3ecd"], ["8b405aba087f285e", "3e51eed793c6173b"], ["a8f594d4a349a81e", "7b97cfc9bcfb3ecd"], ["c5a7e17b451a606a", "a3edf66e99734867"], ["a8f594d4a349a81e", "7b97cfc9bcfb3ecd"], ["55c1f117749e4d19", "7b97cfc9bcfb3ecd"], ["55c1f117749e4d19", "7b97cfc9bcfb3ecd"], ["463439afefd932c8", "7b97cfc9bcfb3ecd"], ["b351cea34b8fad6d", "a3edf66e99734867"], ["a8f594d4a349a81e", "7b97cfc9bcfb3ecd"], ["b351cea34b8fad6d", "a3edf66e99734867"], ["f87034b3c9ca7cef", "c784e53697d4aa0f"], ["f87034b3c9ca7cef", "c784e53697d4aa0f"], ["55c1f117749e4d19", "7b97cfc9bcfb3ecd"], ["463439afefd932c8", "7b97cfc9bcfb3ecd"], ["463439afefd932c8", "7b97cfc9bcfb3ecd"], ["a8f594d4a349a81e", "7b97cfc9bcfb3ecd"], ["463439afefd932c8", "7b97cfc9bcfb3ecd"], ["868f5614256d40ef", "3e51eed793c6173b"], ["463439afefd932c8", "7b97cfc9bcfb3ecd"], ["f87034b3c9ca7cef", "c784e53697d4aa0f"], ["8b405aba087f285e", "3e51eed793c6173b"], ["e62531b408796108", "3e51eed793c6173b"], ["55c1f117749e4d19", "7b97cfc9bcfb3ecd"], ["a8f594d4a349a81e", "7b97cfc9bcfb3ecd"], ["868f5614256d40ef", "3e51eed793c6173b"], ["868f5614256d40ef", "3e51eed793c6173b"], ["e62531b408796108", "3e51eed793c6173b"], ["868f5614256d40ef", "3e51eed793c6173b"], ["463439afefd932c8", "7b97cfc9bcfb3ecd"], ["8b405aba087f285e", "3e51eed793c6173b"], ["55c1f117749e4d19", "7b97cfc9bcfb3ecd"], ["55c1f117749e4d19", "7b97cfc9bcfb3ecd"], ["868f5614256d40ef", "3e51eed793c6173b"], ["e62531b408796108", "3e51eed793c6173b"], ["8b405aba087f285e", "3e51eed793c6173b"], ["55c1f117749e4d19", "7b97cfc9bcfb3ecd"], ["e62531b408796108", "3e51eed793c6173b"], ["b351cea34b8fad6d", "a3edf66e99734867"], ["e62531b408796108", "3e51eed793c6173b"]]');
CREATE TABLE protection (sentence TEXT PRIMARY KEY);
INSERT INTO "protection" VALUES('Builds ran in private copies, held there by an audit hook and Landlock.');
CREATE TABLE results (profile TEXT, fault INT, wrong INT, crashed INT, hung INT, imports INT, last_failure INT, PRIMARY KEY (profile, fault));
INSERT INTO "results" VALUES('use',0,22,0,0,1,59);
INSERT INTO "results" VALUES('use',1,33,0,0,1,56);
CREATE TABLE set_apart (fault INTEGER PRIMARY KEY, reason TEXT);
CREATE TABLE settings (key TEXT PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "settings" VALUES('study_file','"/study/study.toml"');
INSERT INTO "settings" VALUES('available','{}');
INSERT INTO "settings" VALUES('name','"study"');
INSERT INTO "settings" VALUES('study_text','"[subject]\ncall = \"subject:f\"\nclock = \"2026-03-01T09:00:00Z\"\n[generator]\ngrammar = \"g.lark\"\n[profiles.use]\nc.z = 0.02\n[faults]\ncatalogue = \"faults.toml\"\n[tests]\n"');
INSERT INTO "settings" VALUES('command','["pfail", "run", "study.toml", "--inputs", "60", "--seed", "0", "--rare", "--explore", "200"]');
INSERT INTO "settings" VALUES('seed','0');
INSERT INTO "settings" VALUES('inputs','60');
INSERT INTO "settings" VALUES('counter','"probes"');
INSERT INTO "settings" VALUES('exhaustive','false');
INSERT INTO "settings" VALUES('stop_after','null');
INSERT INTO "settings" VALUES('versions','{"pfail": "0.2.0", "python": "3.11.7", "platform": "Linux x86_64", "coverage": "7.18.0", "lark": "1.3.1", "numpy": "2.4.6", "scipy": "1.17.1"}');
INSERT INTO "settings" VALUES('identity','{"source": "2db572b1a45f1fdd8ce18e0a6a60d90392f0e3ffb41ded237df44471dca97be6", "subject": "27d01d93e5352889cb3088c50a8b00b21cf6894d533a5fdedd17e6a4e415b4f0", "profiles": "use", "generator": "1fa67b59fa84a5e2d8a8de97fced7220672e047f16ea665e13d972dc58cad15a", "seed": "0", "faults": "caefb139675c641c4a382f3f3c2c0bdaf85747de7286d6bf012780a13accbafe", "limits": "9c502b7ee59690130d78e9cc9149e952408676fbcdfb7d824818f7db1b3e8458", "--counter": "probes", "--exhaustive": "False", "--stop-after": "None", "Python version": "3.11.7", "pfail version": "0.2.0", "--rare or --explore": "200"}');
INSERT INTO "settings" VALUES('left_out','[]');
INSERT INTO "settings" VALUES('careful','null');
INSERT INTO "settings" VALUES('conditions','{"effects": [], "clock": 1772355600.0, "rights": [[], [], []], "careful": null, "answers_vary": false, "draws_at_random": false}');
INSERT INTO "settings" VALUES('finished','60');
CREATE TABLE shortest (profile TEXT, fault INT, size INT, input_index INT, input TEXT, expected TEXT, actual TEXT, PRIMARY KEY (profile, fault));
INSERT INTO "shortest" VALUES('use',0,3,1,'zzz','0','1');
INSERT INTO "shortest" VALUES('use',1,3,0,'baa','2','1');
CREATE TABLE suite (tests INT, notes_json TEXT);
INSERT INTO "suite" VALUES(1,'[]');
CREATE TABLE suite_blocks (block INTEGER PRIMARY KEY, tests INT);
INSERT INTO "suite_blocks" VALUES(0,0);
INSERT INTO "suite_blocks" VALUES(1,1);
INSERT INTO "suite_blocks" VALUES(2,0);
INSERT INTO "suite_blocks" VALUES(3,1);
CREATE TABLE suite_faults (fault INTEGER PRIMARY KEY, status TEXT);
INSERT INTO "suite_faults" VALUES(0,'unreached');
INSERT INTO "suite_faults" VALUES(1,'caught');
CREATE TABLE unseen (profile TEXT, block INT, PRIMARY KEY (profile, block));
CREATE TABLE weighted_counts (profile TEXT PRIMARY KEY, sums BLOB);
INSERT INTO "weighted_counts" VALUES('use',X'0000000000000000CFB8B8C43C464B40BE9A065245DA0D3FAE6314E73A464B4000000000000000007C47D7D6A4225A40EC5A2E840A41E43DFA1ED7D6A4225A400000000000000000CFB8B8C43C464B40BE9A065245DA0D3FAE6314E73A464B4000000000000000007C47D7D6A4225A40EC5A2E840A41E43DFA1ED7D6A4225A40000000000000000000000000122AD9BC000000000000A0BB000000000000E93C000000000000000000688AD2E8DDF4BC0000000000009ABA000000000020FABC000000000000000000000000122AD9BC000000000000A0BB000000000000E93C000000000000000000688AD2E8DDF4BC0000000000009ABA000000000020FABC');
CREATE TABLE weights (profile TEXT, start INT, weights BLOB, PRIMARY KEY (profile, start));
INSERT INTO "weights" VALUES('use',0,X'00000000000000408A7090DE03B6C53E000000000000004033F9B241932FCB3F00000000000000408A7090DE03B6C53E00000000000000408A7090DE03B6C53E00000000000000408A7090DE03B6C53E00000000000000408A7090DE03B6C53E000000000000004033F9B241932FCB3F00000000000000408A7090DE03B6C53E00000000000000408A7090DE03B6C53E000000000000004033F9B241932FCB3F00000000000000408A7090DE03B6C53E000000000000004033F9B241932FCB3F00000000000000408A7090DE03B6C53E00000000000000408A7090DE03B6C53E000000000000004033F9B241932FCB3F00000000000000408A7090DE03B6C53E33F9B241932FCB3F8A7090DE03B6C53E33F9B241932FCB3F8A7090DE03B6C53E33F9B241932FCB3F8A7090DE03B6C53E000000000000004033F9B241932FCB3F00000000000000408A7090DE03B6C53E00000000000000408A7090DE03B6C53E000000000000004033F9B241932FCB3F00000000000000408A7090DE03B6C53E');
INSERT INTO "weights" VALUES('use',48,X'00000000000000408A7090DE03B6C53E00000000000000408A7090DE03B6C53E00000000000000408A7090DE03B6C53E000000000000004033F9B241932FCB3F00000000000000408A7090DE03B6C53E33F9B241932FCB3F8A7090DE03B6C53E');
COMMIT;
PRAGMA application_id = 1885757804;
PRAGMA user_version = 2;
