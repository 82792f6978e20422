"""Tables as people keep them. In the texts below, ` / ` ends a line."""

import io
import random
import zipfile

import openpyxl
import pytest

from solvers.errors import InputError

TIMES = [[54, 79, 16], [83, 3, 89], [15, 11, 49], [71, 99, 15]]
PLAIN = "54 79 16 / 83 3 89 / 15 11 49 / 71 99 15"
SIDEWAYS = "54 83 15 71 / 79 3 11 99 / 16 89 49 15"


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def rows(template, labels=(1, 2, 3, 4), times=TIMES):
    """A line for each row of times, with the label as {0} and the times as {1} onwards."""
    return " / ".join(template.format(n, *row) for n, row in zip(labels, times, strict=True))


def columns(template, labels=(1, 2, 3)):
    return rows(template, labels, list(zip(*TIMES, strict=True)))


CSV = rows("J{},{},{},{}")
NAMED = rows("{},{},{},{}", ["Gear", "Big shaft", "Bolt", "Nut"])


@pytest.mark.parametrize(
    "text",
    [
        f"4 3 / {PLAIN}",
        f"4 3 / {SIDEWAYS}",
        f"4 / 3 / {PLAIN}",
        f"4 3 873654221 300 290 / {PLAIN}",
        f"4 3 873654221 / {PLAIN}",
        f"4 3 873654221 300 / {SIDEWAYS}",
        f"4 3 my-plant / {PLAIN}",
        f"jobs machines / 4 3 / {PLAIN}",
        f"jobs,machines / 4,3 / {rows('{1},{2},{3}')}",
        f"4 jobs, 3 machines / {PLAIN}",
        f"Jobs: 4 / Machines: 3 / {SIDEWAYS}",
        f"jobs,4 / machines,3 / {rows('{1},{2},{3}')}",
        f"n = 4, m = 3 / {PLAIN}",
        f"Week 12 / 4 3 / {PLAIN} / EOF",
        f"2024 production plan / 4 3 / {PLAIN}",
        f"# 1 2 3 / 4 3 # jobs, machines /  / // 9 9 9 / {PLAIN} # last / % end",
        f"4 3 / {rows('{1},{2},{3}')}",
        f"4;3; / {rows('{1},0;{2},0;{3},0')}",
        f"4 3 / {rows('{1},0 {2},0 {3},0')}",
        f"4 3 / {rows('{1}.000 {2}.000 {3}.000')}",
        f"4 3 / {rows('{1:.18e} {2:.18e} {3:.18e}')}",
        "4\t3 / " + rows("\t{1}\t\t{2} {3}\t"),
        f"4 3 / {rows('{} {} {} {}')}",
        f"4 3 / {rows('{} {} {} {}', range(4))}",
        f"4 3 / {rows('{}: {} {} {}')}",
        f"4 3 / 0 1 2 / {PLAIN}",
        f"4 3 / 1 2 3 / {PLAIN}",
        f"4 3 / 1 2 3 / {rows('{} {} {} {}')}",
        f"4 3 / M1 M2 M3 / {PLAIN}",
        f"4 3 / {rows('{} {} {} {}', 'ABCD')}",
        f"4 3 / {rows('0 {1} 1 {2} 2 {3}')}",
        f"4 3 / {rows('1 {1} 2 {2} 3 {3}')}",
        f"4 3 / {rows('J{0} 1 {1} 2 {2} 3 {3}')}",
        rows("0 {1} 1 {2} 2 {3}"),
        rows("1,{1},2,{2},3,{3}"),
        rows("J{} {} {} {}"),
        rows("Job {}: {} {} {}"),
        rows("job_{}: {}, {}, {}"),
        rows("J{} {}, {}, {}"),
        rows("J{}\t{} {} {}"),
        f"Job,L,M,N / {CSV}",
        f"Job,Process,Label,Pack / {NAMED}",
        f"Machine,I,J,M,N / {columns('M{},{},{},{},{}')}",
        f"Job,M1,M2,M3 / {rows('A1 {},{},{},{}')}",
        columns("M{} {} {} {} {}"),
        columns("Machine {} {} {} {} {}"),
        f"M1 M2 M3 / {PLAIN}",
        f"J1 J2 J3 J4 / {SIDEWAYS}",
        f"   M1 M2 M3 / {rows('J{} {} {} {}')}",
        f"   M1 M2 M3 / {rows('{} {} {} {}')}",
        f"   1 2 3 / {rows('J{} {} {} {}')}",
        f"Our flow shop data / Job M1 M2 M3 / --- -- -- -- / {rows('{} {} {} {}')}",
        f"Job Machine 1 Machine 2 Machine 3 / {rows('Job {} {} {} {}')}",
        f"Job Cut Drill Paint / {NAMED.replace(',', '  ')}",
        f"# job M1 M2 M3 / {rows('{} {} {} {}')}",
        f"| Job | M1 | M2 | M3 | / |---|---|---|---| / {rows('| {} | {} | {} | {} |')}",
        f"Job,M1,M2,M3 / {CSV}",
        f"Job,M1,M2,M3 / {rows('{},{},{},{}', [1001, 17, 230, 5])}",
        f"Job,M1,M2,M3 / {rows('#{},{},{},{}', [1001, 17, 230, 5])}",
        f"Job,M1,M2,M3 / #5,1,1,1 / {rows('{},{},{},{}')} / # 6,1,1,1",
        f"#,M1,M2,M3 / {rows('{},{},{},{}')}",
        f"Job #,M1,M2,M3 / {rows('Order #{},{},{},{}')}",
        f"ID,M1,M2,M3 / {rows('{},{},{},{}', [7, 3, 12, 5])}",
        f",M1,M2,M3 / {rows('{},{},{},{}', range(4))}",
        f",0,1,2 / {rows('J{},{},{},{}')}",
        f"Job,1,2,3 / {rows('{},{},{},{}')}",
        f"Job\\Machine,1,2,3 / {rows('{},{},{},{}')}",
        f"Job/Machine,1,2,3 / {NAMED}",
        f"Job,1,2,3,4 / {columns('M{},{},{},{},{}')}",
        f"Machine,1,2,3,4 / {columns('{},{},{},{},{}')}",
        f"Machine,A,B,C,D / {columns('{},{},{},{},{}', ['Hall', 'Yard', 'Dock'])}",
        f"Job,A,B,C,D / {columns('M{},{},{},{},{}')}",
        f",A,B,C,D / {columns('{},{},{},{},{}', ['Cutting', 'Drilling', 'Painting'])}",
        f"Job,Alpha,Beta,Gamma / {NAMED}",
        f"Name,Cut,Drill,Paint / {NAMED}",
        f"Order no.,Cut (min),Drill (min),Paint (min) / {NAMED}",
        f"Job,Cut,Drill,Paint / ,min,min,min / {NAMED}",
        f"Job,Cut,Drill,Paint / {rows('M{},{},{},{}', [8, 10, 12, 16])}",
        f"sep=; / Auftrag;Sägen;Bohren;Fräsen / {rows('A-{};{},0;{},0;{},0')}",
        f"Plan for week 12, hall 3,,, / Exported,2024,, / Job,M1,M2,M3 / {CSV} / ,,, / Signed",
        f"Plant:,3,, / Week:,12,Year:,2024 / Job,M1,M2,M3 / {CSV}",
        f"machines jobs / 3 4 / {PLAIN}",
        f"Anlage,1,2,3,4 / {columns('M{},{},{},{},{}')}",
        f"```csv / Job,M1,M2,M3 / {CSV} / ```",
        f"m n / 3 4 / {SIDEWAYS}",
        f"number of machines, number of jobs / 3 4 / {SIDEWAYS}",
        f"# nMachines | nJobs / 3 4 / {SIDEWAYS}",
        f"# nJobs | nMachines / 4 3 / # m1 | m2 | m3 / {PLAIN}",
        f"3 4  # machines, jobs / {SIDEWAYS}",
        f"3 # number of machines / 4 # number of jobs / {SIDEWAYS}",
        f"number of machines / 3 / number of jobs / 4 / {SIDEWAYS}",
        f"# machines jobs / 3 4 / {rows('{} {} {} {}', 'ABCD')}",
        f"nb_jobs = 4 / nb_machines = 3 / {PLAIN}",
        f"job,p1,p2,p3,d,w / {rows('{0},{1},{2},{3},90,{0}')}",
        f"job,r,p1,p2,p3 / {rows('{0},{0},{1},{2},{3}')}",
        f"Order,Cutting,Drilling,Painting,Importance / {rows('{0},{1},{2},{3},{0}')}",
        f"Job,Machine 1,Machine 2,Quality control / {CSV}",
        f"Job,Lathe 1,Lathe 2,Vibro / {CSV}",
        f"Sr. No.,Machine A,Machine B,Machine C / {rows('{},{},{},{}')}",
        f"Kennung,Mesin 1,Mesin 2,Mesin 3 / {rows('{},{},{},{}')}",
        f"jobs j1 j2 j3 j4 / {columns('p{}j {} {} {} {}')} / dj 300 200 250 400",
        f",Processing time,,,Due date / Job,M1,M2,M3, / {rows('{},{},{},{},300')}",
        f"Job,Processing time,,,Due date / ,M1,M2,M3, / {rows('{},{},{},{},300')}",
        f"Job,Machine,, / ,1,2,3 / {rows('{},{},{},{}')}",
        f"Machine,Job,,, / ,1,2,3,4 / {columns('{},{},{},{},{}')}",
        f"Job,M1,M2,M3 / {CSV} / Total hours,223,192,169 / Average per job,56,48,42",
        f"Job,M1,M2,M3 / {NAMED} / Machine load,223,192,169 / Std dev,30,47,35",
        f"Job,M1,M2,M3 / {CSV} / ,223,192,169",
        f"Job,M1,M2,M3 / All,223,192,169 / {NAMED}",
        f"Job,M1,M2,M3 / {CSV} /  / Best makespan,310 / Best sequence,3,1,2,4",
        f"Job,M1,M2,M3 / {rows('{},{},{},{}', ['End cap', 'Lead screw', 'Price tag', 'Plate'])}",
        f"Job,M1,M2,M3 / {rows('{},{},{},{}', ['=1+1', 'J2', 'J3', '<b>x</b>'])}",
        rows("J{0},{1},{2},{3},2024-05-0{0}"),
        "job,machine,time / " + rows("{0},1,{1} / {0},2,{2} / {0},3,{3}"),
        "Order,Op,Duration,Due / " + rows("A{0},30,{3},9 / A{0},10,{1},9 / A{0},20,{2},9"),
        f",Machines,, / Job,M1,M2,M3 / {CSV}",
        f",,,, / ,Job,M1,M2,M3 / {rows(',J{},{},{},{}')}",
        f"Job,M1,,M2,M3, / {rows('J{},{},,{},{},')}",
        f"Job,M1,M2,M3,Due date,Priority / {rows('J{0},{1},{2},{3},300,{0}')}",
        f"Job,DueDate,M1,M2,M3 / {rows('J{0},2024-05-0{0},{1},{2},{3}')}",
        f"Job,M1,M2,M3,Notes / {CSV},rush order",
        f"No,Job,Customer,M1,M2,M3 / {rows('{0},P{0},Acme,{1},{2},{3}')}",
        f",Job,M1,M2,M3 / {rows('{0},P{0},{1},{2},{3}')}",
        f"Job,M1,M2,M3,Total / {rows('J{},{},{},{},150')} / Total,223,192,169,600",
        f"Machine,J1,J2,J3,J4 / {columns('M{},{},{},{},{}')} / Due,300,200,100,400",
        f"Job,M1,M2,M3 / {rows('J{},{},{},{} # checked')}",
        '"Job","M\n1","M 2","M 3" / ' + rows('"a, {}","{}","{},0","{}"'),
        "Job\tBand saw\tDrill press\tPaint shop / " + rows("Part {}\t{}\t{}\t{}"),
        "Job\t\tM1\tM2\tM3 / " + rows("{}\t{}\t{}\t{}", ["Gear\t", "Long shaft", "A\t", "B\t"]),
    ],
)
def test_the_same_data_gives_the_same_instance(read, text):
    (instance,) = read(lines(text))
    assert (instance.problem, instance.shop.times.tolist()) == ("flowshop", TIMES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Job,M1,M2", "no numbers"),
        (PLAIN, "4 jobs or 4 machines.*--layout jobs"),
        ("2 2 / 54 79 / 83 3", "square.*--layout"),
        (",A,B / C,54,79 / D,83,3", "labels do not say.*--layout"),
        ("Job,1,2,3 / Hall,54,79,16 / Yard,83,3,89", "--layout"),
        (f"5 3 / {PLAIN}", "line 1 gives 5 jobs and 3 machines, but the file ends"),
        (f"3 4 99999999 / {PLAIN} / 1 2 3", "line 6"),
        (f"4 3 / {PLAIN} / 300 200 100", "line 6"),
        (f"4 3 / {PLAIN} / 300 200 100 400", "line 6"),
        (f"4 3 / {PLAIN} / due 300 200 100 400", "line 6"),
        (f"4 3 / {PLAIN} / Due dates / 300 200 100 400", "line 7"),
        (f"4 3 / {PLAIN} / 312", "line 6"),
        (f"4 3 / 2 3 2 / {PLAIN}", "--format hfs"),
        (f"4 3 / {rows('{1} {2} {3} 300')}", "line 5|ends|line 2"),
        (f"4 3 / {PLAIN.replace('83 3 89', '83 89')}", "line 3 has 2 numbers"),
        (f"4 3 / {PLAIN.replace('83', '8.5')}", "line 3, column 1 is 8.5.*Multiply"),
        (f"4 3 / {PLAIN.replace('89', '-89')}", "line 3, column 3 is -89, which is negative"),
        (f"4 3 / {PLAIN.replace('89', '9' * 20)}", "above the limit"),
        (f"5 3 / Job,M1,M2,M3 / {CSV}", "line 1 gives 5 jobs"),
        (f"Job,M1,M2,M3 / {CSV.replace('54', '')}", "line 2, column 2 is empty"),
        (f"Job,M1,M2,M3 / {CSV.replace(',16', '')}", "line 2, column 4 is empty"),
        (CSV.replace(",16", ""), "line 1, column 4 is empty"),
        (f"Job,M1,M2,M3 / {CSV} / J5,,,", "line 6, column 2 is empty"),
        (f"Job,M1,M2,M3,M4 / {CSV}", "line 2, column 5 is empty"),
        (f"Job,M1,M2,M3 / {CSV},300", "line 5, column 5 .* no name"),
        (f"Job,M1,M2,M3 / {rows('J{},{},{},{},300')}", "no name"),
        (f"Job,M1,M2,M3 / {rows('J{},{},0,{},0,{},0')}", "no name"),
        (f"Job,M1,M2,M3 / {CSV.replace('83', '83 min')}", "line 3, column 2 is '83 min'"),
        (f"Job,M1,M2,M3 / {CSV.replace('83', '1.250')}", "thousands"),
        (f"Job,M1,M2,M3 / {CSV.replace('J2', '')}", "line 3 has no label"),
        (f"Job,M1,M2,M3 / {CSV.replace('J2', 'J1')}", "2 jobs are called 'J1'"),
        (f"Job,M1,M2,M3 / {CSV} / Job,M1,M2,M3 / J5,1,2,3", "line 6 repeats the header"),
        (f"M1,M2,M3 / {rows('{1},{2},{3}').replace('54', '#DIV/0!')}", "line 2, column 1"),
        (f"Job,M1,M2,Slot / {CSV}", "'Slot' may not be a machine"),
        (f"Job,Cut,Drill,Weight in kg / {CSV}", "may not be a machine"),
        (f"Job,M1,M3,M2 / {CSV}", "order of their numbers"),
        (f"Job,M1,M1 (setup),M2 / {CSV}", "may not be a machine"),
        (f"Job,Setup,Cut,Pack / {CSV}", "'Setup' may not be a machine"),
        (f"Kennung,Cut,Drill,Paint / {rows('10{},{},{},{}')}", "'Kennung' counts upwards"),
        (f"Rates / A,5,6 / Job,M1,M2,M3 / {CSV}", "line 2 holds numbers above the table"),
        (f"M1 M2 M3 / {PLAIN} / 223 192 169", "line 6 is the sum of the others"),
        (f"# machines x jobs / 3 4 / {SIDEWAYS}", "line 1 names the machines before the jobs"),
        (f"Job,1,2,3,D / {rows('{},{},{},{},7')}", "'D' may not be a machine"),
        (f"Job,p1,p2,s1 / {CSV}", "'s1' may not be a machine"),
        (f"Job,Cutting,Transport,Drilling / {CSV}", "'Transport' may not be a machine"),
        (f"Job,Cut,Drill,Paint,Wanted / {rows('{},{},{},{},400')}", "'Wanted' is larger"),
        (f"PO,Cut,Drill,Paint / {rows('{},{},{},{}', [4711, 1204, 2315, 9001])}", "'PO' is larger"),
        (f"Job,M1,M2,M3 / Setup time,5,5,5 / {NAMED}", "line 2 .* may not be a job"),
        (f"Job,M1,M2,M3 / {CSV} / Crew,2,1,2", "line 6 .* may not be a job"),
        (f"Machine,J1,J2,J3,J4,Crew / {columns('M{},{},{},{},{},2')}", "'Crew' may not be a job"),
        (f"Job,M1,M2,M3,Route / {rows('{0},{1},{2},{3},M{0}-M9')}", "its own machines"),
        (f"Job,Cut (min),Drill (h),Paint (min) / {CSV}", "several units"),
        (f"Job,S1M1,S1M2,S2M1 / {CSV}", "parallel machines"),
        (f",M1,M2,M3 / {rows('O1{},{},{},{}')}", "operations of a job shop"),
        ("Job,Op,M1,M2 / A,1,5,6 / A,2,7,8", "a row for each operation"),
        ("Job,Machine,Time / A,1,5 / A,2,7 / B,2,6 / B,1,8", "--format jobshop"),
        ("Job,Step,Machine,Time / A,1,M1,5 / A,1,M1,7", "line 3 repeats a step"),
        ("Job,Step,Machine,Time / A,2?,M1,5 / A,1,M2,7 / B,1,M1,4", "line 2, column 2 is '2\\?'"),
        ("Job,Machine,Time / A,M1,5 / ,M2,7", "line 3, column 1 has no value"),
        ("Job,Machine,Time / A,Saw,5 / B,saw,7", "may be one name"),
        (f"Job,M1,M2,M3 / Machines,2,1,2 / {CSV}", "hybrid"),
        (
            f"Part Cut Drill Paint Due date / {rows('{0} 20 {1} {2} {3} 2026-05-03', 'ABCD')}",
            "no name",
        ),
        (rows("{} {} {} {}"), "column 1 counts upwards"),
        (f"4000000000 4000000000 / {PLAIN}", "the limit is 100,000"),
        ("4000000000 4000000000", "the limit is 100,000"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused(read, text, message):
    with pytest.raises(InputError, match=f"plant.txt: .*(?:{message})"):
        read(lines(text))


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        (PLAIN, {"layout": "jobs"}, TIMES),
        (SIDEWAYS, {"layout": "machines"}, TIMES),
        (f"My own data / {PLAIN}", {"layout": "jobs", "format": "csv"}, TIMES),
        (
            "0,1,2,3,4 / 5,6,7,8,9 / 4,3,2,1,7",
            {"layout": "jobs"},
            [[5, 6, 7, 8, 9], [4, 3, 2, 1, 7]],
        ),
        ("1 8 / 2 6 / 3 7 / 4 5 / 5 9", {"layout": "jobs"}, [[8], [6], [7], [5], [9]]),
        ("1 8 / 2 6 / 3 7", {"layout": "jobs", "format": "bare"}, [[1, 8], [2, 6], [3, 7]]),
        ("2 2 / 1 5 / 3 4", {"layout": "machines"}, [[1, 3], [5, 4]]),
        (f"3 4 / {SIDEWAYS}", {"layout": "machines", "format": "matrix"}, TIMES),
        (f"Job,M1,M2,Weight / {CSV}", {"format": "matrix"}, TIMES),
        (
            "5 3 8 / 2 4 6 / 9 1 7 / 3 3 2",
            {"layout": "jobs"},
            [[5, 3, 8], [2, 4, 6], [9, 1, 7], [3, 3, 2]],
        ),
        (f"0,1,2 / {rows('{1},{2},{3}')}", {"layout": "jobs"}, TIMES),
        (f"# p1 p2 p3 due / {rows('{1} {2} {3} 9')}", {"layout": "jobs"}, TIMES),
        (f"times = {TIMES}", {"layout": "jobs"}, TIMES),
        ("[[54 83 15 71] /  [79  3 11 99] /  [16 89 49 15]]", {"layout": "machines"}, TIMES),
        (
            f"# machines x jobs / 3 4 / {SIDEWAYS}",
            {"layout": "machines", "format": "matrix"},
            TIMES,
        ),
        ("1 1 / 7", {}, [[7]]),
        ("1 3 / 5 6 7", {}, [[5, 6, 7]]),
        ("3 1 / 5 / 6 / 7", {}, [[5], [6], [7]]),
        ("Job,Time / A,5 / B,6", {}, [[5], [6]]),
        ("Job,M1,M2 / 1,5,6", {}, [[5, 6]]),
        ("Job,M1,M2 / 1,2,5 / 2,4,6", {}, [[2, 5], [4, 6]]),
        ("M1,M2 / 2,2 / 5,3 / 4,1", {}, [[2, 2], [5, 3], [4, 1]]),
    ],
)
def test_options_and_odd_shapes(read, text, options, times):
    assert read(lines(text), **options)[0].shop.times.tolist() == times


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"# times, then the due date / {rows('{1} {2} {3} 9')}", "line 1 speaks of more"),
        (rows("{1} {2} {3} 400"), "column 4 is larger"),
        (rows("0 {1} 1 {2} 2 {3} 9"), "machine numbers"),
        (rows("{1} 1 {2} 2 {3} 3"), "machine numbers"),
        (rows("3 0 {1} 1 {2} 2 {3}"), "machine numbers"),
        (rows("{0} 1 {1} / {0} 2 {2} / {0} 3 {3}"), "Job,Machine,Time"),
        (f"1 2 3 / {PLAIN}", "line 1 counts upwards"),
        (f"101 102 103 104 / {SIDEWAYS}", "line 1 counts upwards"),
        (f"{PLAIN} /  / {PLAIN}", "2 blocks of 4 rows"),
    ],
)
def test_a_layout_alone_does_not_turn_other_numbers_into_times(read, text, message):
    with pytest.raises(InputError, match=message):
        read(lines(text), layout="jobs")
    numbers = [list(map(int, row.split())) for row in text.split(" / ") if row[:1].isdecimal()]
    assert read(lines(text), layout="jobs", format="bare")[0].shop.times.tolist() == numbers


def test_tables_below_one_another_are_instances(read):
    first, second = read(lines(f"May / Job,M1,M2,M3 / {CSV} /  / June / Job,M1,M2 / J1,5,6"))
    assert (first.shop.times.tolist(), second.shop.times.tolist()) == (TIMES, [[5, 6]])


def test_a_row_for_each_operation_can_be_a_flexible_job_shop(read, notes):
    text = "job_id,step,machine,time,due / B,2,Saw,4,9 / B,1,Mill,3,9 / A,1,Saw,5,9 / A,1,Mill,6,9"
    form = read(lines(text))[0].to_dict()
    assert (form["job_names"], form["machine_names"]) == (["B", "A"], ["Saw", "Mill"])
    assert form["jobs"] == [[[[1, 3]], [[0, 4]]], [[[0, 5], [1, 6]]]]
    assert "machines Saw, Mill; due dates from column 'due'" in notes[0]


@pytest.mark.parametrize("text", [f"4 3 / {PLAIN}", f"Job,M1,M2,M3 / {CSV}", rows("0 {1} 1 {2}")])
def test_a_layout_that_contradicts_the_file_is_refused(read, text):
    with pytest.raises(InputError, match=r"layout|pairs"):
        read(lines(text), layout="machines")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_labels_survive_any_encoding_and_line_ending(read, notes, encoding, ending):
    text = lines("Plan / Job;Sägen;Ofen;Due / Tür;3;4,0;99 / Möbel 2;5;6;99")
    (instance,) = read(text.replace("\n", ending).encode(encoding))
    assert (instance.job_names, instance.machine_names) == (("Tür", "Möbel 2"), ("Sägen", "Ofen"))
    assert instance.shop.times.tolist() == [[3, 4], [5, 6]]
    assert "2 jobs and 2 machines; a table with a row for each job" in notes[0]
    assert "ignored the text in line 1 ('Plan')." in notes[0]
    assert ("Windows-1252" in notes[0]) == (encoding == "cp1252")


def random_form(rng):
    """Times, one of the many ways to write them, and whether it tells jobs from machines."""
    jobs, machines = rng.randint(2, 7), rng.randint(2, 6)
    times = [[rng.randint(10, 99) for _ in range(machines)] for _ in range(jobs)]
    by_job, separator = rng.random() < 0.6, rng.choice([" ", "  ", "\t", ",", ", ", ";"])
    number = rng.choice(["{}", "{}", "{}.0", "{}.00", "{}" if "," in separator else "{},0"])
    body = [
        [number.format(time) for time in row]
        for row in (times if by_job else zip(*times, strict=True))
    ]
    down, across = ("J{}", "M{}") if by_job else ("M{}", "J{}")
    labelled, headed, sized = (rng.random() < 0.5 for _ in range(3))
    header = [across.format(n + 1) for n in range(len(body[0]))]
    if headed and by_job and rng.random() < 0.3:
        header, body = [*header, "Due"], [[*row, str(rng.randint(100, 999))] for row in body]
    if labelled:
        down = "{}" if headed and rng.random() < 0.5 else down
        header = [rng.choice(["Job" if by_job else "Machine", "ID"]), *header]
        body = [[down.format(n + 1), *row] for n, row in enumerate(body)]
    table = [[str(jobs), str(machines)]] * sized + [header] * headed + body
    text = [separator.join(row) for row in table]
    for _ in range(rng.randint(0, 2)):
        text.insert(rng.randint(0, len(text)), rng.choice(["", "# a note, 12 13", " "]))
    title = rng.choice([[], [], ["Plant"], ["Times for week 12 (minutes)"]])
    layout = "jobs" if by_job else "machines"
    return (
        times,
        "\n".join(title + text),
        layout,
        labelled or headed or (sized and jobs != machines),
    )


def test_generated_forms_are_read_right_or_asked_about(read):
    rng = random.Random(1)
    for _ in range(250):
        times, text, layout, clear = random_form(rng)
        if not clear:
            with pytest.raises(InputError, match="--layout"):
                read(text)
        for options in [{"layout": layout}] + [{}] * clear:
            try:
                found = read(text, **options)[0].shop.times.tolist()
            except InputError as error:
                found = error
            assert found == times, text


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
        if title == "hidden":
            sheet.sheet_state = "hidden"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SHEET = [
    ["Plan"],
    [],
    [None, "Job", "Cut", "Drill"],
    [None, 7, 3.0, "4"],
    [],
    [None, 9, 5, 0.1 * 30],
]


def test_each_sheet_with_numbers_is_an_instance(read, notes):
    other = [["Job", "M1"], ["A", 8], ["B", 9]]
    raw = workbook(about=[["Read me"]], May=SHEET, June=other, hidden=other)
    may, june = read(raw)
    assert (may.name, may.job_names, may.shop.times.tolist()) == (
        "May",
        ("7", "9"),
        [[3, 4], [5, 3]],
    )
    assert "sheet 'about', sheet 'hidden'" in notes[0]
    assert read(raw, pick="#june")[0].digest == read(raw, pick="#2")[0].digest == june.digest


def test_sheets_of_other_data_are_not_instances(read, notes):
    (only,) = read(workbook(**{"Times": SHEET, "Due dates": [["Job", "Due"], [7, 90], [9, 80]]}))
    assert "'Due' in sheet 'Due dates'" in notes[0]
    for title in ("Machines Sequence", "Setup times"):
        raw = workbook(**{"Times": SHEET, title: SHEET})
        with pytest.raises(InputError, match=f"{title}' seems to belong"):
            read(raw)
        assert read(raw, pick="#times")[0].digest == only.digest


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "cell D7 is empty"),
        (1.125, "cell D7 is 1.1250, which is not a whole number"),
        (True, "cell D7 is 'True'"),
        ("=1+2", "cell D7 has a formula without its value"),
    ],
)
def test_a_bad_cell_is_named(read, value, message):
    with pytest.raises(InputError, match=message):
        read(workbook(May=[*SHEET, [None, 11, 2, value]]))


def test_other_archives_and_oversized_workbooks_are_refused(read, monkeypatch):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("a.txt", "4 3")
    for raw in (saved.getvalue(), workbook(May=SHEET)[:-100]):
        with pytest.raises(InputError, match=r"no readable \.xlsx"):
            read(raw)
    with pytest.raises(InputError, match="old or encrypted"):
        read(b"\xd0\xcf\x11\xe0" + bytes(100))
    monkeypatch.setattr("solvers.files.workbook.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(workbook(May=SHEET))
